from collections.abc import Sequence
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from portal.imports import loading
from portal.management.base import TielineCommand

_SHOWN = 50


class Command(TielineCommand):
    help = "Load files, or every file in a folder. Each loads whole or not at all."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH")

    def handle(self, *args: Any, **options: Any) -> None:
        refused = 0
        for outcome in loading.load_paths(options["paths"]):
            refused += bool(outcome.problems)
            for lines in (outcome.problems, [f"note: {note}" for note in outcome.notes]):
                self._report(outcome.name, lines, every=options["verbosity"] > 1)
            for kind, tally in outcome.tallies.items():
                self.stdout.write(f"{outcome.name}: {kind}: {tally}")
        if refused:
            files = "1 file was" if refused == 1 else f"{refused} files were"
            raise CommandError(f"{files} refused. Nothing in a refused file was stored.")

    def _report(self, name: str, lines: Sequence[str], *, every: bool) -> None:
        for line in lines if every else lines[:_SHOWN]:
            self.stderr.write(f"{name}: {line}")
        if len(lines) > _SHOWN and not every:
            self.stderr.write(f"{name}: and {len(lines) - _SHOWN:,} more, which -v 2 shows")
