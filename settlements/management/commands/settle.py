from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.db.models import Max
from django.utils import timezone
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from portal.exact import money_text, quantity_text
from portal.jobs import embedded, second_core
from portal.jobs.models import Job
from portal.management.base import TielineCommand, add_date_range, date_range
from portal.markettime import DateRange
from settlements.models import Run, Statement
from settlements.operations import runs
from settlements.queries import charges, months, rules
from settlements.queries.runs import unfinished_jobs
from settlements.waiting import wait_for


class Command(TielineCommand):
    help = "Settle trade dates with the nightly job's tasks, wait, and print the totals."

    def add_arguments(self, parser: CommandParser) -> None:
        add_date_range(parser)
        parser.add_argument("--rules", default="", metavar="NAME", help="default: those in force")

    def handle(self, *args: Any, **options: Any) -> None:
        dates = date_range(options)
        # By ID and not by time, as a worker's clock may differ from this one.
        earlier = Statement.objects.aggregate(last=Max("pk", default=0))["last"]
        embedded.check_broker()  # If Redis is down, refuse before there is a run to leave behind.
        adopted = runs.take_over(dates=dates, now=timezone.now())
        run = runs.start_run(dates=dates, rules=options["rules"])
        jobs = unfinished_jobs(run, *adopted)
        second_core.share(jobs)  # It forks, so it must come before the worker's thread starts.
        embedded.ensure_worker()

        total = max(1, jobs.count())
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:
            task = bar.add_task(f"Settling {dates}", total=total)
            wait_for(run, *adopted, report=lambda left: bar.update(task, completed=total - left))
        self._print_totals(run, dates, earlier=earlier)

        if failed := Job.objects.filter(batch=run.batch, state=Job.State.FAILED):
            raise CommandError("\n".join(f"{job.key} failed: {job.error}" for job in failed))

    def _print_totals(self, run: Run, dates: DateRange, *, earlier: int) -> None:
        statements = Statement.objects.filter(pk__in=run.items.values("statement"))
        by_sc = charges.totals_by("sc", statements)
        for name, totals in (*by_sc.items(), ("Total", charges.total(by_sc.values()))):
            self.stdout.write(
                f"{name:<12} {totals.lines:>9,} lines {totals.incomplete:>7,} incomplete "
                f"{quantity_text(totals.mwh):>14} MWh {money_text(totals.amount):>16}"
            )
        reasons = list(statements.values_list("provisional", flat=True))
        written = statements.filter(pk__gt=earlier).count()
        self.stdout.write(
            f"Statements: {written:,} written, {len(reasons) - written:,} unchanged, "
            f"{sum(map(bool, reasons)):,} provisional."
        )
        if any(totals.incomplete for totals in by_sc.values()):
            self.stdout.write("The totals leave out incomplete lines, which wait for missing data.")
        for span, name in rules.periods(run.rules).within(dates):
            rule_set = rules.rule_set(name)
            self.stdout.write(f"{name}: {rule_set.caveat}")
            for c in (
                months.monthly_charges(None, span, rule_set) if rule_set.formula.is_monthly else ()
            ):
                amount = f"waits for {c.waits_for}" if c.amount is None else money_text(c.amount)
                self.stdout.write(f"{c.sc:<12} {c.month:%Y-%m} {c.direction} charge: {amount}")
