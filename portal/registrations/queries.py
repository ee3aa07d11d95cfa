from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, cast

from django.db.models import Case, QuerySet, Value, When
from django.dispatch import Signal

from portal import markettime
from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.businessdays import Calendar, Notice
from portal.masterfile.checks import Fault
from portal.masterfile.kinds import KINDS
from portal.masterfile.models import Intertie
from portal.masterfile.queries import master_file, timelines
from portal.masterfile.records import Crn, Record, ResourceKind
from portal.masterfile.timelines import Timeline
from portal.registrations import proposals
from portal.registrations.models import CalendarEdit, Request
from portal.registrations.proposals import Action, Proposal

NEAR_DAYS = 5

# Sent with ``record=``. A receiver returns a list of faults that only its own data can show.
checking = Signal()


def calendar() -> Calendar:
    return Calendar(dict(CalendarEdit.objects.values_list("date", "holiday")))


def notice(submitted: datetime) -> Notice:
    return calendar().notice(markettime.trade_date(submitted))


def search(user: User, *, sc: str = "", status: str = "", text: str = "") -> QuerySet[Any]:
    wanted = {"sc": sc, "status": status, "name__icontains": text}
    found = Request.objects.visible_to(user).filter(**{k: v for k, v in wanted.items() if v})
    return found.order_by("-pk")


def title_in_sql() -> Case:
    """A request's ``title``, for the database to sort by."""
    every = (Request(kind=kind, action=action) for kind in KINDS for action in Action)
    return Case(*(When(kind=one.kind, action=one.action, then=Value(one.title)) for one in every))


def queue(user: User) -> QuerySet[Any]:
    return search(user, status=Request.Status.SUBMITTED).order_by("effective_date", "pk")


def to_confirm(user: User) -> QuerySet[Any]:
    """What representatives have entered, and this user can confirm."""
    entered = search(user, status=Request.Status.UNCONFIRMED)
    return entered if user.may(Right.SUBMIT_REQUESTS) else entered.none()


def may_withdraw(user: User, request: Request) -> bool:
    """Once it is confirmed, a request is the SC's own, whoever entered it."""
    if user.may(Right.SUBMIT_REQUESTS):
        return request.is_open
    return user.may(Right.ENTER_REQUESTS) and request.is_unconfirmed and request.entered_by == user


def faults(proposal: Proposal, *, submitted: datetime, pk: int | None = None) -> list[Fault]:
    """``pk`` is the request that holds the proposal, if one does."""
    record = proposal.record
    others = Request.objects.filter(sc=record.sc, name=record.name, status__in=Request.OPEN)
    pending = [other.proposal for other in others if other.pk != pk]
    found = proposals.faults(proposal, master_file(), pending=pending, notice=notice(submitted))
    if not found:
        for _, more in checking.send(Request, record=record):
            found += cast(list[Fault], more)
    return found


def obstacles(request: Request, *, now: datetime) -> list[str]:
    """Why the request could not be approved now or, if it is unconfirmed, be confirmed."""
    if request.is_unconfirmed:
        return [f.message for f in faults(request.proposal, submitted=now, pk=request.pk)]
    found = [
        f.message for f in faults(request.proposal, submitted=request.submitted_at, pk=request.pk)
    ]
    if request.proposal.needs_notice and request.effective_date <= markettime.trade_date(now):
        found.append(f"Its first trade date, {request.effective_date}, has begun.")
    return found


def warning(request: Request, *, today: date) -> str:
    """A word for the queue as the effective date nears."""
    days = (request.effective_date - today).days
    if days <= 0:
        return "too late" if request.proposal.needs_notice else "backdated"
    return "" if days > NEAR_DAYS else "starts tomorrow" if days == 1 else f"starts in {days} days"


class Plausibility:
    """Warns of the implausible. It reads what it needs once, so a list costs no query per row."""

    def __init__(self) -> None:
        self._master_file = master_file()
        self._interties = timelines(Intertie)
        self._cancelled = _cancelled_pseudo_ties()

    def warnings(self, request: Request) -> list[str]:
        """A closed request has none, as the Master File may have moved on since."""
        if not request.is_open:
            return []
        record = request.proposal.record
        limit = standing_limit_mw(record, self._interties) if isinstance(record, Crn) else None
        return proposals.warnings(
            request.proposal, self._master_file, intertie_limit_mw=limit, cancelled=self._cancelled
        )


def standing_limit_mw(crn: Crn, interties: Mapping[str, Timeline]) -> Decimal | None:
    """The lowest limit of a CRN's intertie on its dates, derates aside. None if it has none."""
    periods = (
        period for period in interties[crn.intertie].periods if period.dates.overlaps(crn.dates)
    )
    limits = (period.values[f"{crn.direction}_limit_mw"] for period in periods)
    return min((limit for limit in limits if limit is not None), default=None)


def _cancelled_pseudo_ties() -> list[Record]:
    retirements = Request.objects.filter(
        status=Request.Status.APPROVED, action=Action.RETIRE, target__kind=ResourceKind.PSEUDO_TIE
    )
    return [r.proposal.record for r in retirements.order_by("-pk") if r.proposal.cancels]
