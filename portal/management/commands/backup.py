import os
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from portal.db import backups
from portal.management.base import TielineCommand


class Command(TielineCommand):
    help = "Write the database and the uploads to a zip that `restore` reads."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        path: Path = options["file"]
        if path.exists():
            raise CommandError(f"{path} exists. Choose a new name.")
        partial = path.with_name(f"{path.name}.partial")
        try:
            # It holds password hashes and authenticator secrets, so only its owner may read it.
            with open(
                partial, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)
            ) as file:
                count = backups.back_up(file)
            partial.rename(path)
        except OSError as error:
            raise CommandError(f"{path} cannot be written: {error.strerror}") from error
        self.stdout.write(f"Wrote {count:,} rows to {path}.")
