"""A request's life: entered or submitted, perhaps returned, and then decided or withdrawn.

Every step holds a lock, so that two people who act at once make only one decision.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date, datetime
from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS, PermissionDenied, ValidationError
from django.db import transaction
from django.template.defaultfilters import pluralize
from django.urls import reverse

from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.audit import operations as audit
from portal.db import locks
from portal.masterfile import kinds
from portal.masterfile import operations as master_file
from portal.masterfile.queries import own_sc
from portal.masterfile.records import Alternate
from portal.notices import operations as notices
from portal.registrations import queries
from portal.registrations.models import CalendarEdit, Event, Request
from portal.registrations.proposals import Proposal, RequestAction
from portal.revisions import scopes
from portal.revisions.operations import revise

Status = Request.Status

# All requests share this lock, as each is checked against all the open ones.
_REQUESTS = "requests"

# Whoever takes one of these steps makes the request their own. To enter it for an SC does not.
_SUBMISSIONS = ("submitted", "resubmitted", "confirmed")


def submit(
    proposal: Proposal,
    *,
    actor: User,
    now: datetime,
    reason: str = "",
    ticket: str = "",
    announce: bool = True,
) -> Request:
    """Check a proposal, and save it as a request.

    A representative only enters a request. It then waits for the SC to ``confirm`` it.
    """
    own_sc(actor, proposal.record.sc)
    with locks.exclusive(_REQUESTS):
        request = Request(**_checked(proposal, now=now, reason=reason, ticket=ticket))
        if not actor.may(Right.SUBMIT_REQUESTS):
            request.status, request.entered_by = Status.UNCONFIRMED, actor
        request.save()
        step = "entered" if request.is_unconfirmed else "submitted"
        _record(request, step, actor=actor, now=now, before=None)
        if announce:
            _tell(request, step, actor=actor, comment=reason)
    return request


def confirm(request: Request, *, actor: User, now: datetime, comment: str = "") -> None:
    """Submit what a representative entered, as the SC's own request. Notice counts from now."""
    if not actor.may(Right.SUBMIT_REQUESTS):
        raise PermissionDenied("Only a scheduler of the SC confirms its request.")
    own_sc(actor, request.sc_id)
    with _step(
        request, "confirmed", [Status.UNCONFIRMED], actor=actor, now=now, comment=comment
    ) as current:
        values = _checked(
            current.proposal, now=now, reason=current.reason, ticket=current.ticket, pk=current.pk
        )
        _set_fields(current, values)
        current.status = Status.SUBMITTED


def resubmit(
    request: Request,
    proposal: Proposal,
    *,
    actor: User,
    now: datetime,
    reason: str = "",
    ticket: str = "",
) -> None:
    """Edit and submit a request that was returned, or one that a representative entered."""
    if proposal.record.sc != request.sc_id:
        raise ValidationError({"sc": "A request stays with its SC."})
    if request.is_unconfirmed:
        step, allowed = "submitted", Status.UNCONFIRMED
    else:
        step, allowed = "resubmitted", Status.RETURNED
    with _step(request, step, [allowed], actor=actor, now=now) as current:
        values = _checked(proposal, now=now, reason=reason, ticket=ticket, pk=current.pk)
        _set_fields(current, values)
        current.status = Status.SUBMITTED
        current.version += 1


def withdraw(request: Request, *, actor: User, now: datetime, comment: str = "") -> None:
    with _step(
        request, "withdrawn", Request.OPEN, actor=actor, now=now, comment=comment
    ) as current:
        if not queries.may_withdraw(actor, current):
            raise PermissionDenied(
                "A representative can withdraw only a request that they entered, "
                "and only until the SC confirms it."
            )
        current.status = Status.WITHDRAWN


def decide(
    request: Request,
    decision: str,
    *,
    actor: User,
    now: datetime,
    comment: str = "",
    version: int | None = None,
) -> None:
    """Approve, reject or return it. ``version`` is the one that the representative read."""
    if decision != Status.APPROVED and not comment:
        raise ValidationError({"comment": "Tell the SC why."})
    with _step(
        request, decision, [Status.SUBMITTED], actor=actor, now=now, comment=comment
    ) as current:
        if current.events.filter(actor=actor, step__in=_SUBMISSIONS).exists():
            raise PermissionDenied("Nobody decides their own request.")
        if current.version != (version or request.version):
            raise ValidationError(f"{current} was changed after you opened it. Read it again.")
        if decision == Status.APPROVED:
            _approve(current, actor=actor, now=now)
        current.status = decision


def approve_all(
    requests: Iterable[tuple[Request, int | None]], *, actor: User, now: datetime
) -> dict[Request, str]:
    """Approve each request that can be, and return why each of the others could not.

    Each comes with the version that the representative read, or ``None`` for its present one.
    """
    refused = {}
    for request, version in requests:
        try:
            decide(request, Status.APPROVED, actor=actor, now=now, version=version)
        except ValidationError as error:
            refused[request] = " ".join(error.messages)
        except PermissionDenied as error:
            refused[request] = str(error)
    return refused


@transaction.atomic
def add_comment(request: Request, *, actor: User, now: datetime, comment: str) -> None:
    if not comment:
        raise ValidationError({"comment": "Write a comment first."})
    Event.objects.create(request=request, at=now, actor=actor, step="commented", comment=comment)
    _tell(request, "commented on", actor=actor, comment=comment)


def announce_many(sc: str, count: int) -> None:
    subject = f"{sc} submitted {count} request{pluralize(count)} from a file"
    notices.notify(_deciders(sc), subject=subject, link=reverse("requests:list"))


@transaction.atomic
def set_holiday(*, actor: User, day: date, name: str) -> None:
    """Make a date a holiday or, with an empty name, a working day."""
    before = {"holiday": queries.calendar().holiday(day)}
    CalendarEdit.objects.update_or_create(date=day, defaults={"holiday": name})
    audit.record(
        actor=actor, action="holiday.set", subject=day, before=before, after={"holiday": name}
    )


def _checked(
    proposal: Proposal, *, now: datetime, reason: str, ticket: str, pk: int | None = None
) -> dict[str, Any]:
    """The fields of a request for a proposal that passes its checks."""
    record = proposal.record
    kind = kinds.kind_of(record)
    errors: dict[str, list[str]] = {}
    for fault in queries.faults(proposal, submitted=now, pk=pk):
        errors.setdefault(fault.field or NON_FIELD_ERRORS, []).append(fault.message)
    if isinstance(record, Alternate) and proposal.action == RequestAction.ADD and not reason:
        errors["reason"] = ["Say why the resource must move."]
    if errors:
        raise ValidationError(errors)
    return {
        "sc_id": record.sc,
        "kind": kind.slug,
        "action": proposal.action,
        "name": record.name,
        "record": kinds.cells_of(record),
        "target": kinds.cells_of(proposal.target) if proposal.target else None,
        "effective_date": proposal.effective_date,
        "reason": reason,
        "ticket": ticket,
        "submitted_at": now,
    }


def _set_fields(request: Request, values: dict[str, Any]) -> None:
    for name, value in values.items():
        setattr(request, name, value)


def _approve(request: Request, *, actor: User, now: datetime) -> None:
    if obstacles := queries.obstacles(request, now=now):
        raise ValidationError([f"{request} cannot be approved.", *obstacles])
    kind = kinds.KINDS[request.kind]
    with revise(actor=actor, source=str(request), now=now) as change:
        for record in request.proposal.drop:
            master_file.remove_record(change, kind, record)
        master_file.store_records(change, kind, request.proposal.put)


@contextmanager
def _step(
    request: Request,
    step: str,
    allowed: Iterable[str],
    *,
    actor: User,
    now: datetime,
    comment: str = "",
) -> Iterator[Request]:
    """Yield the request as it now stands. Then save it, log the step and tell the other side."""
    # An approval changes the Master File, which must stand still from its check to its commit.
    names = [_REQUESTS, scopes.ALL_INPUTS] if step == Status.APPROVED else [_REQUESTS]
    with locks.exclusive(*names):
        current = Request.objects.get(pk=request.pk)
        if current.status not in allowed:
            state = (
                "not yet confirmed by its SC"
                if current.is_unconfirmed
                else f"already {current.status}"
            )
            raise ValidationError(f"{current} is {state}, so it cannot be {step}.")
        before = _state(current)
        yield current
        current.save()
        _record(current, step, actor=actor, now=now, before=before, comment=comment)
        _tell(current, step, actor=actor, comment=comment)


def _state(request: Request) -> dict[str, Any]:
    return {"status": request.status, "reason": request.reason, **request.record}


def _record(
    request: Request,
    step: str,
    *,
    actor: User,
    now: datetime,
    before: dict[str, Any] | None,
    comment: str = "",
) -> None:
    Event.objects.create(request=request, at=now, actor=actor, step=step, comment=comment)
    audit.record(
        actor=actor,
        action=f"request.{step}",
        subject=f"{request}: {request.name}",
        sc=request.sc_id,
        before=before,
        after=_state(request),
    )


def _tell(request: Request, step: str, *, actor: User, comment: str) -> None:
    """Notify the other side: the representatives if the SC acted, and otherwise its schedulers."""
    sc = request.sc_id
    news = f"was {step}"
    other_side = _deciders(sc) if actor.may(Right.SUBMIT_REQUESTS) else notices.schedulers_of(sc)
    if step == "entered":
        news = "was entered, and awaits a scheduler's confirmation"
        # If the SC has no scheduler, the administrators must invite one.
        other_side = other_side or notices.administrators()
    notices.notify(
        other_side,
        subject=f"{request} {news}: {request.title} {request.name} ({sc})",
        body=f"By {actor}. Effective {request.effective_date}. {comment}".strip(),
        link=reverse("requests:detail", args=[request.pk]),
    )


def _deciders(sc: str) -> Iterable[User]:
    """The SC's representatives or, if it has none, the administrators, who must assign one."""
    return notices.representatives_of(sc) or notices.administrators()
