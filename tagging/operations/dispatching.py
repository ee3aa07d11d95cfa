"""What a dispatcher does. The SC is told of each step, and only of its own tags."""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Literal

from django.core.exceptions import ValidationError
from django.urls import reverse

from portal import exact, markettime
from portal.accounts.models import User
from portal.audit import operations as audit
from portal.notices import operations as notices
from portal.revisions.operations import revise
from tagging import models
from tagging.operations.amending import PORTAL, Amending, amending, whole_second
from tagging.queries import tags
from tagging.queries.interties import Plan, Step
from tagging.rules import etag
from tagging.rules.amendments import EMERGENCY_CONDITIONS, Decision
from tagging.rules.legs import CISO


def review(
    tag: models.Tag,
    *,
    actor: User,
    now: datetime,
    approve: bool,
    reason: str = "",
    condition: str = "",
    eea: str = "",
) -> str:
    """Decide the tag if it awaits review, and otherwise the changes to it that do.

    Returns what was decided, in the words that the SC is told.
    """
    if not (approve or reason):
        raise ValidationError({"reason": "Say why it is denied."})
    with amending(tag, actor=actor, now=now) as held:
        if tag.replaced_in_id or held.row.tag.pk != tag.pk or not held.row.needs_dispatcher:
            raise ValidationError("This was decided or changed meanwhile. Look at it again.")
        details = {"reason": reason, "condition": condition}
        if eea:
            details["eea"] = eea
        if held.row.checked.awaits_review:
            _decide_tag(held, approve=approve, details=details)
            what, lines = "Tag", [reason]
        else:
            what = "The change to tag"
            lines = [reason, *map(_described, held.row.tag.amended.pending)]
            if not approve:
                lines.append("The tag itself stays as it was.")
            _decide_changes(held, approve=approve, details=details)
        outcome = f"{what} {tag.tag_id} was {'approved' if approve else 'denied'}"
        _tell(held, outcome, "\n".join(filter(None, lines)))
    return outcome


def _decide_tag(held: Amending, *, approve: bool, details: dict[str, str]) -> None:
    needs_condition = held.tag.is_emergency and held.tag.sink.ba == CISO
    if approve and needs_condition and details["condition"] not in EMERGENCY_CONDITIONS:
        raise ValidationError({"condition": "Log the emergency condition that it meets."})
    decision = Decision(approved=approve, at=held.change.at, **details)
    held.save("approve" if approve else "deny", details, decision=decision)


def _decide_changes(held: Amending, *, approve: bool, details: dict[str, str]) -> None:
    amended = held.row.tag.amended
    if approve:
        held.check_still_counts(*amended.pending)
        all_changes = (*amended.changes, *amended.pending)
        held.save("approve-change", details, changes=all_changes, pending=())
    else:
        held.save("deny-change", details, pending=())


def direct(
    tag: models.Tag,
    *,
    actor: User,
    now: datetime,
    kind: Literal["adjustment", "curtailment", "reload"],
    start: datetime,
    stop: datetime,
    reason: str,
    energy_mw: Decimal | None = None,
    by: str = CISO,
) -> None:
    """Adjust, curtail or reload. ``by`` lets a dispatcher record another BA's or TSP's limit."""
    if not reason:
        raise ValidationError({"reason": "Every change is logged with its reason."})
    with amending(tag, actor=actor, now=now) as held:
        change = held.new_change(
            kind=kind, by=by, start=start, stop=stop, reason=reason, energy_mw=energy_mw
        )
        if kind == "reload" and not _has_limit_to_lift(held.tag, change):
            raise ValidationError(f"{change.issuer} has set no limit in those hours to lift.")
        held.check_still_counts(change)
        _apply(held, [change])


def apply_plan(
    plan_now: Callable[[], Plan], *, fingerprint: str, actor: User, now: datetime
) -> Plan:
    """Carry out the plan that was previewed, unless the schedules have moved since."""
    # The plan is made once to learn which SCs to lock, and again once they are locked.
    scs = plan_now().scs
    with revise(actor=actor, source=PORTAL, now=whole_second(now), scs=scs) as change:
        plan = plan_now()
        if plan.fingerprint != fingerprint or not plan.steps or plan.scs != scs:
            raise ValidationError("The schedules have changed. Nothing was applied: look again.")
        by_tag: dict[tuple[str, str], list[Step]] = defaultdict(list)
        for step in plan.steps:
            by_tag[step.action.sc, step.action.tag_id].append(step)
        for (sc, tag_id), steps in by_tag.items():
            held = Amending(change, tags.current(sc, tag_id))
            _apply(held, [_change_for(held, step) for step in steps])
        after = {"from": plan.steps[0].start, "tags": len(by_tag)}
        audit.record(actor=actor, action="plan.apply", subject=plan.intertie, after=after)
    return plan


def _has_limit_to_lift(tag: etag.Tag, reload: etag.TagChange) -> bool:
    return any(
        change.kind == "curtailment" and change.issuer == reload.issuer and change.overlaps(reload)
        for change in tag.changes
    )


def _change_for(held: Amending, step: Step) -> etag.TagChange:
    return held.new_change(
        kind=step.action.kind,
        by=CISO,
        start=step.start,
        stop=step.stop,
        reason=step.action.reason,
        energy_mw=exact.plain(step.action.after),
    )


def _apply(held: Amending, changes: list[etag.TagChange]) -> None:
    held.add(*changes)
    lines = map(_described, changes)
    _tell(held, f"A dispatcher changed tag {held.tag.tag_id}", "\n".join(lines))


def _described(change: etag.TagChange) -> str:
    start, stop = map(markettime.pacific_text, (change.start, change.stop))
    text = f"{change.kind.capitalize()} from {start} to {stop}"
    if change.energy_mw is not None:
        text += f", to {exact.quantity_text(change.energy_mw)} MW"
    if change.transmission_mw is not None:
        text += f", with {exact.quantity_text(change.transmission_mw)} MW of transmission"
    return f"{text}: {change.reason}" if change.reason else text


def _tell(held: Amending, subject: str, body: str) -> None:
    link = reverse("tagging:tag", args=[held.row.tag.pk])
    notices.notify(notices.schedulers_of(held.tag.sc), subject=subject, body=body, link=link)
