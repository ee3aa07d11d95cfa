"""Start runs, by hand or by the nightly schedule."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import QuerySet

from portal import markettime
from portal.accounts.models import User
from portal.audit import operations as audit
from portal.db import locks
from portal.imports.models import Upload
from portal.jobs import operations as jobs
from portal.jobs.models import Job
from portal.markettime import DAY, DateRange
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.models import Touch
from portal.revisions.queries import latest_revision, whole_revision
from settlements.formulas.catalog import BUILT_IN
from settlements.models import Run, Settled
from settlements.operations.items import add_items
from settlements.queries import rules as rule_queries
from settlements.queries import runs as queries
from settlements.queries.rules import Periods
from settlements.queries.staleness import Work, up_to_date
from settlements.queries.touched import days_to_settle
from tagging.queries import days

MOST_DAYS = 366
NIGHTLY_DELAY = timedelta(hours=2)  # A nightly run is due this long after its trade date ends.

ScDay = tuple[date, str]  # A trade date and an SC.


def start_run(*, dates: DateRange, rules: str = "", actor: User | None = None) -> Run:
    """Settle the dates for every SC that the actor may. With no actor, that is all of them.

    With no ``rules``, each date gets the rule set in force. Any other is a what-if.
    """
    periods = rule_queries.periods(rules)
    if not dates:
        raise ValidationError({"last_date": "The last date is before the first."})
    if len(dates) > MOST_DAYS:
        raise ValidationError({"last_date": f"A run covers at most {MOST_DAYS} days."})
    scs = queries.scs_to_settle(actor) if actor else _every_sc()
    if not scs:
        if actor and not actor.is_admin:
            raise PermissionDenied("Only an SC that supplies its own data may start its runs.")
        raise ValidationError("There are no SCs to settle. Load them first.")

    with transaction.atomic():
        trigger = Run.Trigger.PORTAL if actor else Run.Trigger.COMMAND
        run = Run.objects.create(
            trigger=trigger, rules=rules, started_by=actor, revision=latest_revision().number
        )
        work = {Work(day, sc, periods.on(day)) for day in dates for sc in scs}
        add_items(run, work, up_to_date(work))
        after = {"dates": str(dates), "rules": rules or "in force"}
        audit.record(actor=actor, action="run.start", subject=run, after=after)
    return run


def settle_import(upload: Upload, *, actor: User, now: datetime) -> Run:
    """Settle what a file and those sent with it touched, as the nightly run would."""
    loaded = Upload.objects.filter(bundle=upload.bundle) if upload.bundle else [upload]
    revisions = [number for file in loaded for number in file.revisions]
    sc_days = days_to_settle(revisions, actor, now=now)
    if not sc_days:
        raise ValidationError("That load touched no trade date that you can settle now.")
    with transaction.atomic():
        run = Run.objects.create(
            trigger=Run.Trigger.PORTAL, started_by=actor, revision=latest_revision().number
        )
        work = _under_every_rule_set(sc_days, rule_queries.periods())
        add_items(run, work, up_to_date(work))
        dates = DateRange(min(work).trade_date, max(work).trade_date)
        after = {"dates": str(dates), "rules": "all", "import": upload.name}
        audit.record(actor=actor, action="run.start", subject=run, after=after)
    return run


def start_nightly_run(*, now: datetime) -> Run | None:
    """Start yesterday's run if it is due and nobody has. It also makes up for missed nights."""
    yesterday = markettime.trade_date(now - NIGHTLY_DELAY) - DAY
    if Run.objects.filter(nightly_for__gte=yesterday).exists():
        return None
    with locks.exclusive("nightly run"):
        last_run = Run.objects.exclude(nightly_for=None).order_by("nightly_for").last()
        settled_until = yesterday - DAY
        if last_run and last_run.nightly_for:
            settled_until = last_run.nightly_for
        scs = _every_sc()
        if settled_until >= yesterday or not scs:
            return None
        run = Run.objects.create(
            trigger=Run.Trigger.NIGHTLY,
            started_at=now,
            revision=whole_revision().number,
            nightly_for=yesterday,
        )
        new_dates = DateRange(settled_until + DAY, yesterday)
        new_days = {(day, sc) for day in new_dates for sc in scs}
        _add_nightly_items(run, new_days, last_run, settled_until=settled_until)
    return run


def take_over(*, dates: DateRange, now: datetime) -> list[Run]:
    """Take up the runs that were left unfinished on these dates, and return them."""
    batches = Job.objects.filter(state__in=Job.UNFINISHED).values_list("batch", flat=True)
    run_ids = {batch.removeprefix("run ") for batch in batches if batch.startswith("run ")}
    on_dates = Run.objects.filter(
        pk__in=run_ids, items__trade_date__range=(dates.first, dates.last)
    )
    unfinished = list(on_dates.distinct())
    if unfinished:
        jobs.take_over(queries.unfinished_jobs(*unfinished), now=now)
    return unfinished


def _every_sc() -> list[str]:
    return list(SchedulingCoordinator.objects.values_list("code", flat=True))


def _add_nightly_items(
    run: Run, new_days: set[ScDay], last_run: Run | None, *, settled_until: date
) -> None:
    """Besides the new days, a nightly run takes up every earlier day whose inputs have changed."""
    touches = Touch.objects.filter(
        revision__gt=last_run.revision if last_run else 0, first_date__lte=settled_until
    )
    # New demand changes no statement, but a day must be in the run to be allocated again.
    with_new_demand = _dates_of(touches.filter(scope=Touch.Scope.DEMAND), until=settled_until)
    with_new_inputs = _dates_of(touches.exclude(scope=Touch.Scope.DEMAND), until=settled_until)
    certain_days = new_days | _settled_days(with_new_demand) | _left_unsettled(last_run)
    touched_days = _settled_days(with_new_inputs)
    for dates in with_new_inputs:
        touched_days |= days.scheduled(dates)

    periods = rule_queries.periods()
    certain = _under_every_rule_set(certain_days, periods)
    touched = _under_every_rule_set(touched_days, periods)
    fresh = up_to_date(certain | touched)
    add_items(run, certain | (touched - fresh.keys()), fresh)


def _under_every_rule_set(sc_days: set[ScDay], periods: Periods) -> set[Work]:
    """The set in force, the built-in ones that stand beside it, and any earlier what-if."""
    work: set[Work] = set()
    for day, sc in sc_days:
        work.update(Work(day, sc, rules) for rules in (periods.on(day), *BUILT_IN))
    what_ifs = Settled.objects.exclude(rules__in=BUILT_IN).values_list("trade_date", "sc", "rules")
    work.update(Work(day, sc, rules) for day, sc, rules in what_ifs if (day, sc) in sc_days)
    return work


def _dates_of(touches: QuerySet[Touch], *, until: date) -> list[DateRange]:
    spans = touches.values_list("first_date", "last_date").distinct()
    return markettime.merged(DateRange(first, min(last, until)) for first, last in spans)


def _settled_days(spans: Iterable[DateRange]) -> set[ScDay]:
    settled: set[ScDay] = set()
    for dates in spans:
        heads = Settled.objects.filter(trade_date__range=(dates.first, dates.last))
        settled.update(heads.values_list("trade_date", "sc"))
    return settled


def _left_unsettled(last_run: Run | None) -> set[ScDay]:
    """The days of the last run's jobs that did not finish."""
    if last_run is None:
        return set()
    unfinished = Job.objects.not_done().filter(batch=last_run.batch)
    # An allocation's job has no items of its own, so if it is unfinished, every day is taken again.
    is_unallocated = unfinished.filter(run_items=None).exists()
    items = last_run.items.all() if is_unallocated else last_run.items.filter(job__in=unfinished)
    return set(items.values_list("trade_date", "sc"))
