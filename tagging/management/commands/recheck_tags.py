"""Check past tags again after an upgrade has brought a new version of the rule book."""

from typing import Any

from django.core.management.base import CommandParser
from django.utils import timezone

from portal.effects.values import counted
from portal.management.base import TielineCommand, add_date_range, date_range, shortened
from tagging.operations import rechecking


class Command(TielineCommand):
    help = "Preview a check of past tags under the current rule book or, with --apply, store it."

    def add_arguments(self, parser: CommandParser) -> None:
        add_date_range(parser)
        parser.add_argument("--sc", default="", metavar="ID", help="default: every SC")
        parser.add_argument("--apply", action="store_true", help="store the new verdicts")

    def handle(self, *args: Any, **options: Any) -> None:
        dates, sc, now = date_range(options), options["sc"], timezone.now()
        if options["apply"]:
            recheck = rechecking.apply(dates, actor=None, now=now, sc=sc)
        else:
            recheck = rechecking.preview(dates, now=now, sc=sc)
        if not recheck.tag_count:
            self.stdout.write(rechecking.NONE_OLDER)
            return
        self.stdout.write(f"Checked {counted(recheck.tag_count, 'tag')} again.")
        for line in shortened(recheck.effect.lines(), verbosity=options["verbosity"]):
            self.stdout.write(line)
        if not options["apply"]:
            self.stdout.write("This was a preview, so nothing was stored. Add --apply to store it.")
