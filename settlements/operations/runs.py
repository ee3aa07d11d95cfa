"""Start runs, by hand or by the nightly schedule."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction

from portal import markettime
from portal.accounts.models import User
from portal.audit import operations as audit
from portal.db import locks
from portal.jobs import operations as jobs
from portal.jobs.models import Job
from portal.markettime import DAY, DateRange
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.models import Touch
from portal.revisions.operations import EVERY_SC
from portal.revisions.queries import latest_revision
from settlements.formulas.catalog import DEFAULT, RULE_SETS
from settlements.models import Run, RunItem, Statement
from settlements.operations.statements import settle_item
from settlements.queries import runs as queries
from tagging.queries import days_with_schedules

MOST_DAYS = 366
NIGHTLY_DELAY = timedelta(hours=2)  # After the trade date ends.

Work = set[tuple[date, str]]  # Trade dates and SCs.


def start_run(*, dates: DateRange, rules: str = DEFAULT, actor: User | None = None) -> Run:
    """Settle the dates for every SC that the actor may. With no actor, that is all of them."""
    if rules not in RULE_SETS:
        known = ", ".join(RULE_SETS)
        raise ValidationError({"rules": f"There is no rule set {rules!r}. Choose from: {known}."})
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
            trigger=trigger, rules=rules, started_by=actor, revision=latest_revision()
        )
        _add_items(run, {(day, sc) for day in dates for sc in scs})
        after = {"dates": str(dates), "rules": rules}
        audit.record(actor=actor, action="run.start", subject=f"Run {run.pk}", after=after)
    return run


def start_nightly_run(*, now: datetime) -> Run | None:
    """Start yesterday's run if it is due and nobody has. It also makes up for missed nights."""
    yesterday = markettime.trade_date(now - NIGHTLY_DELAY) - DAY
    with locks.exclusive("nightly run"):
        last = Run.objects.exclude(nightly_for=None).order_by("nightly_for").last()
        settled_until = last.nightly_for if last and last.nightly_for else yesterday - DAY
        scs = _every_sc()
        if settled_until >= yesterday or not scs:
            return None
        run = Run.objects.create(
            trigger=Run.Trigger.NIGHTLY,
            rules=DEFAULT,
            started_at=now,
            revision=latest_revision(),
            nightly_for=yesterday,
        )
        new = {(day, sc) for day in DateRange(settled_until + DAY, yesterday) for sc in scs}
        changed = _changed_days(scs, since=last.revision if last else 0, until=settled_until)
        _add_items(run, new | changed | _left_unsettled(last))
    return run


def take_over(*, dates: DateRange, rules: str, now: datetime) -> list[int]:
    """Take up what earlier runs left unfinished on these dates, and return those jobs."""
    unfinished = Job.objects.filter(
        state__in=Job.UNFINISHED,
        run_item__run__rules=rules,
        run_item__trade_date__range=(dates.first, dates.last),
    )
    ids = list(unfinished.values_list("pk", flat=True))
    jobs.take_over(unfinished, now=now)
    return ids


def _every_sc() -> list[str]:
    return list(SchedulingCoordinator.objects.values_list("code", flat=True))


def _changed_days(scs: Iterable[str], *, since: int, until: date) -> Work:
    """Days that a later revision touched, and that have something to settle or to correct."""
    touches = Touch.objects.filter(revision__gt=since, first_date__lte=until)
    spans: dict[str, set[DateRange]] = {}
    for sc, first, last in touches.values_list("sc", "first_date", "last_date"):
        spans.setdefault(sc, set()).add(DateRange(first, min(last, until)))

    work: Work = set()
    for sc in scs:
        own = spans.get(sc, set()) | spans.get(EVERY_SC, set())
        if own:
            dates = DateRange(min(s.first for s in own), max(s.last for s in own))
            stated = Statement.objects.filter(sc=sc, trade_date__range=(dates.first, dates.last))
            days = {*days_with_schedules(sc, dates), *stated.values_list("trade_date", flat=True)}
            work.update((day, sc) for day in days if any(day in span for span in own))
    return work


def _left_unsettled(last: Run | None) -> Work:
    if last is None:
        return set()
    return set(last.items.exclude(job__state=Job.State.DONE).values_list("trade_date", "sc"))


def _add_items(run: Run, work: Work) -> None:
    ordered = sorted(work)
    arguments = {
        f"run {run.pk} {day} {sc}": {
            "run_id": run.pk,
            "sc": sc,
            "trade_date": day.isoformat(),
            "rules": run.rules,
        }
        for day, sc in ordered
    }
    RunItem.objects.bulk_create(
        RunItem(run=run, sc_id=sc, trade_date=day, job=job)
        for (day, sc), job in zip(ordered, jobs.enqueue(settle_item, arguments), strict=True)
    )
