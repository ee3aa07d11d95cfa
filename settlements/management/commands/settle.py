from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from portal.exact import money_text, quantity_text
from portal.jobs import embedded
from portal.jobs.models import Job
from portal.management.base import TielineCommand, add_date_range, date_range
from settlements.formulas.catalog import DEFAULT, RULE_SETS
from settlements.models import Run, Statement
from settlements.operations import runs
from settlements.queries.charges import Totals, totals_by
from settlements.waiting import wait_for


class Command(TielineCommand):
    help = "Settle trade dates with the nightly job's tasks, wait, and print the totals."

    def add_arguments(self, parser: CommandParser) -> None:
        add_date_range(parser)
        parser.add_argument("--rules", choices=list(RULE_SETS), default=DEFAULT)

    def handle(self, *args: Any, **options: Any) -> None:
        dates, rules = date_range(options), options["rules"]
        embedded.check_broker()
        if not embedded.has_separate_worker():
            embedded.start_worker()
        adopted = runs.take_over(dates=dates, rules=rules, now=timezone.now())
        run = runs.start_run(dates=dates, rules=rules)

        total = run.items.count() + len(adopted)
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True)) as bar:
            task = bar.add_task(f"Settling {dates}", total=total)
            wait_for(run, also=adopted, report=lambda n: bar.update(task, completed=total - n))
        self._print_totals(run)

        failed = run.items.filter(job__state=Job.State.FAILED).select_related("job")
        for item in failed:
            self.stderr.write(f"{item.sc_id} {item.trade_date}: {item.job.error}")
        if failed:
            raise CommandError(f"{len(failed)} statements could not be settled.")

    def _print_totals(self, run: Run) -> None:
        statements = Statement.objects.filter(pk__in=run.items.values("statement"))
        by_sc = totals_by("sc", statements)
        for name, totals in (*sorted(by_sc.items()), ("Total", sum(by_sc.values(), Totals()))):
            self.stdout.write(
                f"{name:<12} {totals.lines:>9,} lines {totals.incomplete:>7,} incomplete "
                f"{quantity_text(totals.mwh):>14} MWh {money_text(totals.amount):>16}"
            )
        settled = statements.count()
        written = statements.filter(created_at__gte=run.started_at).count()
        provisional = sum(map(bool, statements.values_list("provisional", flat=True)))
        self.stdout.write(
            f"Statements: {written:,} written, {settled - written:,} unchanged, "
            f"{provisional:,} provisional."
        )
        if any(totals.incomplete for totals in by_sc.values()):
            self.stdout.write("The totals leave out incomplete lines, which wait for missing data.")
        self.stdout.write(RULE_SETS[run.rules].caveat)
