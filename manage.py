#!/usr/bin/env python
"""The same as the installed ``tieline`` command."""

from portal.cli import main

if __name__ == "__main__":
    main()
