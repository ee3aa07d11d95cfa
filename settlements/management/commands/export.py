"""The ``export`` command, which writes charges and their inputs as CSV."""

from collections.abc import Iterator
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db.models import QuerySet

from portal.files.export import csv_chunks
from portal.management.base import TielineCommand, add_date_range, date_range
from portal.markettime import DateRange
from portal.masterfile.models import SchedulingCoordinator
from settlements import exports
from settlements.formulas.catalog import DECLINE
from settlements.models import Statement
from settlements.queries import charges, months
from settlements.queries import rules as rule_queries
from tagging.queries import matches


class Command(TielineCommand):
    help = "Write CSV on standard output. Charges come from the newest statements."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "what", choices=["charges", "declines", "allocations", "matches", "prices"]
        )
        add_date_range(parser)
        parser.add_argument("--rules", default="", metavar="NAME", help="default: those in force")
        parser.add_argument("--sc", default="", metavar="ID", help="only this SC's rows")

    def handle(self, *args: Any, **options: Any) -> None:
        dates, sc = date_range(options), options["sc"]
        if sc and not SchedulingCoordinator.objects.filter(pk=sc).exists():
            raise CommandError(f"There is no SC {sc!r}.")
        for chunk in self._csv(options["what"], dates, options["rules"], sc):
            self.stdout.write(chunk, ending="")

    def _csv(self, what: str, dates: DateRange, rules: str, sc: str) -> Iterator[str]:
        if what == "prices":
            return csv_chunks(exports.prices(dates))
        if what == "matches":
            return csv_chunks(matches.export(dates, scs=[sc] if sc else None))
        if what == "declines":
            rules = rule_queries.monthly_rule_set(rules or DECLINE).name

        statements = charges.newest(None, dates, rules=rules, sc=sc)
        self._warn_of_unsettled_days(statements, dates, rules)
        if what == "declines":
            monthly = months.monthly_charges(None, dates, rule_queries.rule_set(rules), sc=sc)
            return csv_chunks(exports.declines(monthly, rule_set=rules))
        if what == "allocations":
            return csv_chunks(exports.allocations(charges.shares(None, dates, rules=rules, sc=sc)))
        return exports.charges_csv(statements)

    def _warn_of_unsettled_days(
        self, statements: QuerySet[Statement], dates: DateRange, rules: str
    ) -> None:
        """An unsettled day has no rows, which could be mistaken for a day without charges."""
        unsettled = len(dates) - statements.values("trade_date").distinct().count()
        if unsettled:
            under = f" under {rules}" if rules else ""
            self.stderr.write(f"{unsettled} of {len(dates)} days have not been settled{under}.")
