"""Watch that awards, tags and prices keep arriving, and warn when one of them stops."""
