from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from portal import loading
from portal.management.base import TielineCommand


class Command(TielineCommand):
    help = "Load files, or every file in a folder. Each loads whole or not at all."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH")
        parser.add_argument(
            "--dates",
            choices=["mdy", "dmy"],
            help="how to read a date like 11/02/2019 in a file that does not show it",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        refused = 0
        for outcome in loading.load_paths(options["paths"], date_order=options["dates"]):
            refused += bool(outcome.problems)
            for problem in outcome.problems:
                self.stderr.write(f"{outcome.name}: {problem}")
            for kind, tally in outcome.tallies.items():
                self.stdout.write(f"{outcome.name}: {kind}: {tally}")
            for sheet in outcome.skipped:
                self.stderr.write(f"{outcome.name}: skipped {sheet}, which holds no known table")
        if refused:
            files = "1 file was" if refused == 1 else f"{refused} files were"
            raise CommandError(f"{files} refused. Nothing in a refused file was stored.")
