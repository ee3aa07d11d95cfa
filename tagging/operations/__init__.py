"""Writes. Pages, the API, commands and tasks all come through here."""
