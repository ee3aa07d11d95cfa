"""Requests to add, change or retire Master File records, and their approval.

An SC's scheduler submits a request, and the SC's client representative decides it. ``proposals``
says what a request would do, and ``operations`` takes it through its steps.
"""
