"""The ``backup`` command. ``portal.db.backups`` describes the file that it writes."""

import signal
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from portal import disk
from portal.db import backups
from portal.management.base import TielineCommand


class Command(TielineCommand):
    help = "Write the database and the uploads to a zip that `restore` reads."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def run_from_argv(self, argv: list[str]) -> None:
        # As after Ctrl-C, a backup that is told to stop takes its partial file away.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        super().run_from_argv(argv)

    def handle(self, *args: Any, **options: Any) -> None:
        path: Path = options["file"]
        if path.exists():
            raise CommandError(f"{path} exists. Choose a new name.")
        try:
            # It holds password hashes and authenticator secrets, so only its owner may read it.
            with disk.whole_file(path) as file:
                count = backups.back_up(file)
        except OSError as error:
            reason = disk.FULL if disk.is_full(error) else error.strerror
            raise CommandError(f"{path} cannot be written: {reason}") from error
        self.stdout.write(f"Wrote {count:,} rows to {path}.")
