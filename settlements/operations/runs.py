"""Start runs, by hand or by the nightly schedule."""

from datetime import date, datetime, timedelta

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction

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
NIGHTLY_DELAY = timedelta(hours=2)  # After the trade date ends.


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
    pairs = days_to_settle([r for one in loaded for r in one.revisions], actor, now=now)
    if not pairs:
        raise ValidationError("That load touched no trade date that you can settle now.")
    with transaction.atomic():
        run = Run.objects.create(
            trigger=Run.Trigger.PORTAL, started_by=actor, revision=latest_revision().number
        )
        work = _under_every_rule_set(pairs, rule_queries.periods())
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
        last = Run.objects.exclude(nightly_for=None).order_by("nightly_for").last()
        settled_until = last.nightly_for if last and last.nightly_for else yesterday - DAY
        scs, periods = _every_sc(), rule_queries.periods()
        if settled_until >= yesterday or not scs:
            return None
        run = Run.objects.create(
            trigger=Run.Trigger.NIGHTLY,
            started_at=now,
            revision=whole_revision().number,
            nightly_for=yesterday,
        )
        new = {(day, sc) for day in DateRange(settled_until + DAY, yesterday) for sc in scs}
        changed, reallocated = _touched(since=last.revision if last else 0, until=settled_until)
        wanted, candidates = (
            _under_every_rule_set(pairs, periods)
            for pairs in (new | reallocated | _left_unsettled(last), changed)
        )
        fresh = up_to_date(wanted | candidates)
        add_items(run, wanted | (candidates - fresh.keys()), fresh)
    return run


def take_over(*, dates: DateRange, now: datetime) -> list[Run]:
    """Take up the runs that were left unfinished on these dates, and return them."""
    batches = Job.objects.filter(state__in=Job.UNFINISHED).values_list("batch", flat=True)
    ids = {batch.removeprefix("run ") for batch in batches if batch.startswith("run ")}
    on_dates = Run.objects.filter(pk__in=ids, items__trade_date__range=(dates.first, dates.last))
    unfinished = list(on_dates.distinct())
    if unfinished:
        jobs.take_over(queries.unfinished_jobs(*unfinished), now=now)
    return unfinished


def _every_sc() -> list[str]:
    return list(SchedulingCoordinator.objects.values_list("code", flat=True))


def _under_every_rule_set(pairs: set[tuple[date, str]], periods: Periods) -> set[Work]:
    """The set in force, the built-in ones that stand beside it, and any earlier what-if."""
    work = {Work(day, sc, name) for day, sc in pairs for name in (periods.on(day), *BUILT_IN)}
    what_ifs = Settled.objects.exclude(rules__in=BUILT_IN).values_list(*Work._fields)
    return work | {Work(*key) for key in what_ifs if key[:2] in pairs}


def _touched(*, since: int, until: date) -> tuple[set[tuple[date, str]], set[tuple[date, str]]]:
    """On days that later revisions touched: what may need settling, and what needs allocating."""
    touches = Touch.objects.filter(revision__gt=since, first_date__lte=until)
    spans: dict[bool, set[DateRange]] = {False: set(), True: set()}
    for scope, first, last in touches.values_list("scope", "first_date", "last_date").distinct():
        spans[scope == Touch.Scope.DEMAND].add(DateRange(first, min(last, until)))

    def settled(dates: DateRange) -> set[tuple[date, str]]:
        heads = Settled.objects.filter(trade_date__range=(dates.first, dates.last))
        return set(heads.values_list("trade_date", "sc"))

    changed = (days.scheduled(dates) | settled(dates) for dates in markettime.merged(spans[False]))
    return set().union(*changed), set().union(*map(settled, markettime.merged(spans[True])))


def _left_unsettled(last: Run | None) -> set[tuple[date, str]]:
    """If even its allocation did not finish, all of the last run is done again."""
    if last is None:
        return set()
    unfinished = Job.objects.not_done().filter(batch=last.batch)
    items = last.items.all()
    if not unfinished.filter(run_items=None).exists():
        items = items.filter(job__in=unfinished)
    return set(items.values_list("trade_date", "sc"))
