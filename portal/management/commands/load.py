from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from portal.imports import folders
from portal.management.base import TielineCommand


class Command(TielineCommand):
    help = "Load files, or every file in a folder. Each loads whole or not at all."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH")

    def handle(self, *args: Any, **options: Any) -> None:
        outcomes = folders.load_paths(options["paths"])
        if refused := self.report(outcomes, verbosity=options["verbosity"]):
            files = "1 file was" if refused == 1 else f"{refused} files were"
            raise CommandError(f"{files} refused. Nothing in a refused file was stored.")
