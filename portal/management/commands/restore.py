from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from portal.db import backups
from portal.management.base import TielineCommand


class Command(TielineCommand):
    help = "Restore a backup into an empty database, whether SQLite or PostgreSQL."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def prepare(self, **options: Any) -> None:
        """The backup says how far to migrate."""

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            backups.restore(options["file"])
        except OSError as error:
            raise CommandError(f"{error.filename}: {error.strerror}") from error
        self.stdout.write("Restored. Everyone must sign in again.")
