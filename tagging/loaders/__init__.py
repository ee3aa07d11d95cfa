"""Award and tag files."""
