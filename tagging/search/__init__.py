"""The finders of tags and market IDs, for the search box."""
