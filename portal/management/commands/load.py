"""The ``load`` command, which loads files as an administrator."""

from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser

from portal.imports import arguments, folders, saved
from portal.management.base import TielineCommand


class Command(TielineCommand):
    help = "Load files, or every file in a folder. Each loads whole or not at all."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("paths", nargs="+", type=Path, metavar="PATH")
        parser.add_argument(
            "--preview", action="store_true", help="say what loading would do, and store nothing"
        )
        parser.add_argument(
            "--save-as", metavar="NAME", help="save the settings below, for --using"
        )
        arguments.add_to(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        file_options = arguments.options_from(options)
        is_preview = options["preview"]
        if options["save_as"]:
            saved.save(options["save_as"], file_options, sc="", actor=None)
        outcomes = folders.load_paths(options["paths"], options=file_options, is_preview=is_preview)
        refused = self.report(outcomes, verbosity=options["verbosity"])
        if refused:
            files = "1 file was" if refused == 1 else f"{refused} files were"
            raise CommandError(f"{files} refused. Nothing in a refused file was stored.")
        if is_preview:
            self.stdout.write("This was a preview, so nothing was stored.")
