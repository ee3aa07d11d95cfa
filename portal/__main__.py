"""``python -m portal`` is the same as the ``tieline`` command."""

from portal.cli import main

main()
