"""Loading files: from the command line at once, or from the portal with a preview."""
