"""Fetch prices from OASIS, CAISO's public data site.

Fetching is off until ``TIELINE_OASIS_URL`` is set.
"""
