"""Fetch prices from OASIS. It is off until ``TIELINE_OASIS_URL`` is set."""
