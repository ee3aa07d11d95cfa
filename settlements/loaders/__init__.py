"""Price and demand files."""
