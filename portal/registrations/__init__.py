"""Requests to add, change or retire Master File records, and their approval."""
