"""Find requests, and say what stands in the way of one or is odd about it."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from itertools import product
from typing import Any, cast

from django.db.models import Case, QuerySet, Value, When
from django.dispatch import Signal

from portal import markettime
from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.businessdays import Calendar, NoticeCount
from portal.masterfile.checks import RecordFault
from portal.masterfile.kinds import KINDS
from portal.masterfile.models import Intertie
from portal.masterfile.queries import master_file, timelines
from portal.masterfile.records import Crn, Record, ResourceKind
from portal.masterfile.timelines import Timeline
from portal.registrations import proposals
from portal.registrations.models import CalendarEdit, Request
from portal.registrations.proposals import Proposal, RequestAction

NEAR_DAYS = 5  # The queue warns of a request that takes effect within this many days.

# Sent with ``record=``. A receiver returns a list of faults that only its own data can show.
checking = Signal()


def calendar() -> Calendar:
    return Calendar(dict(CalendarEdit.objects.values_list("date", "holiday")))


def notice(submitted: datetime) -> NoticeCount:
    return calendar().notice(markettime.trade_date(submitted))


def search(user: User, *, sc: str = "", status: str = "", text: str = "") -> QuerySet[Any]:
    """The requests that the user may see, the newest first. ``text`` is part of a record's ID."""
    requests = Request.objects.visible_to(user)
    if sc:
        requests = requests.filter(sc=sc)
    if status:
        requests = requests.filter(status=status)
    if text:
        requests = requests.filter(name__icontains=text)
    return requests.order_by("-pk")


def title_in_sql() -> Case:
    """A request's ``title``, for the database to sort by."""
    cases = []
    for kind, action in product(KINDS, RequestAction):
        title = Request(kind=kind, action=action).title
        cases.append(When(kind=kind, action=action, then=Value(title)))
    return Case(*cases)


def queue(user: User) -> QuerySet[Any]:
    """The requests that await a decision, the most urgent first."""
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


def faults(proposal: Proposal, *, submitted: datetime, pk: int | None = None) -> list[RecordFault]:
    """What stops a proposal. ``pk`` is the request that holds it, if one does."""
    record = proposal.record
    others = Request.objects.filter(sc=record.sc, name=record.name, status__in=Request.OPEN)
    pending = [other.proposal for other in others if other.pk != pk]
    problems = proposals.faults(proposal, master_file(), pending=pending, notice=notice(submitted))
    if not problems:
        for _, more in checking.send(Request, record=record):
            problems += cast(list[RecordFault], more)
    return problems


def obstacles(request: Request, *, now: datetime) -> list[str]:
    """Why the request could not be approved now or, if it is unconfirmed, be confirmed."""
    # Notice counts from the submission, which for an unconfirmed request would be now.
    submitted = now if request.is_unconfirmed else request.submitted_at
    problems = faults(request.proposal, submitted=submitted, pk=request.pk)
    messages = [fault.message for fault in problems]
    has_begun = request.effective_date <= markettime.trade_date(now)
    if request.proposal.needs_notice and has_begun and not request.is_unconfirmed:
        messages.append(f"Its first trade date, {request.effective_date}, has begun.")
    return messages


def warning(request: Request, *, today: date) -> str:
    """A word for the queue as the effective date nears."""
    days = (request.effective_date - today).days
    if days <= 0:
        return "too late" if request.proposal.needs_notice else "backdated"
    if days == 1:
        return "starts tomorrow"
    if days <= NEAR_DAYS:
        return f"starts in {days} days"
    return ""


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
        status=Request.Status.APPROVED,
        action=RequestAction.RETIRE,
        target__kind=ResourceKind.PSEUDO_TIE,
    )
    retired = [request.proposal for request in retirements.order_by("-pk")]
    return [proposal.record for proposal in retired if proposal.cancels]
