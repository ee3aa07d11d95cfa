"""One module for each command. ``portal.usage`` lists them for ``tieline --help``."""
