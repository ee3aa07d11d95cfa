"""The ``restore`` command, which reads what ``backup`` wrote."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from portal.db import backups
from portal.management.base import TielineCommand


class Command(TielineCommand):
    help = "Restore a backup into an empty database, whether SQLite or PostgreSQL."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def prepare(self, **options: Any) -> None:
        """Do not migrate yet, as the backup says how far to migrate before its rows go in."""

    def handle(self, *args: Any, **options: Any) -> None:
        backups.restore(options["file"])
        self.stdout.write("Restored. Everyone must sign in again.")
