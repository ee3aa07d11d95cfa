from typing import Any

from django.core.management.base import CommandError, CommandParser

from portal.files.export import csv_lines
from portal.management.base import TielineCommand, add_date_range, date_range
from portal.masterfile.models import SchedulingCoordinator
from settlements import exports
from settlements.formulas.catalog import DEFAULT, RULE_SETS
from settlements.models import Statement


class Command(TielineCommand):
    help = "Write charges from the newest statements, or prices, as CSV on standard output."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("what", choices=["charges", "prices"])
        add_date_range(parser)
        parser.add_argument("--rules", choices=list(RULE_SETS), default=DEFAULT)
        parser.add_argument("--sc", metavar="ID", help="only this SC's charges")

    def handle(self, *args: Any, **options: Any) -> None:
        dates, sc = date_range(options), options["sc"]
        if sc and not SchedulingCoordinator.objects.filter(pk=sc).exists():
            raise CommandError(f"There is no SC {sc!r}.")
        if options["what"] == "prices":
            lines = csv_lines(exports.PRICE_COLUMNS, exports.price_rows(dates))
        else:
            statements = Statement.objects.newest().filter(
                rules=options["rules"], trade_date__range=(dates.first, dates.last)
            )
            if sc:
                statements = statements.filter(sc=sc)
            if missing := len(dates) - statements.values("trade_date").distinct().count():
                self.stderr.write(f"{missing} of {len(dates)} days have not been settled.")
            lines = csv_lines(exports.CHARGE_COLUMNS, exports.charge_rows(statements))
        for line in lines:
            self.stdout.write(line, ending="")
