"""What a scheduler does to a tag.

Each step takes the server's time, so that nobody can claim to have met a deadline that has passed.
"""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal

from django.core.exceptions import ValidationError

from portal.accounts.models import User
from portal.feeds import operations as feeds
from portal.markettime import HOUR, pacific_text
from portal.masterfile.queries import own_sc
from portal.revisions.operations import Change, Tally, revise
from tagging import models
from tagging.operations import storage
from tagging.operations.amending import PORTAL, amending, whole_second
from tagging.queries import tags
from tagging.rules import cuts, etag, timing
from tagging.rules.amendments import Amendments

_TAKEN = "You already have a tag with this ID. Choose another, or correct that tag."


def submit(tag: etag.Tag, *, actor: User, now: datetime, replace: bool = False) -> models.Verdict:
    """Store a new tag with its verdict or, with ``replace``, correct the one with its ID."""
    own_sc(actor, tag.sc)
    with revise(actor=actor, source=PORTAL, now=now, scs=[tag.sc]) as change:
        tally = submit_in(change, tag, replace=replace)
        if not (replace or tally.added):
            raise ValidationError({"tag_id": _TAKEN})
        feeds.note_arrivals(change)
    return tags.current(tag.sc, tag.tag_id)


def submit_in(change: Change, tag: etag.Tag, *, replace: bool) -> Tally:
    """Submit a tag within a revision that is already open. The same tag again changes nothing."""
    if tag.changes or tag.actuals or tag.state:
        raise ValidationError("A new tag cannot bring its own state, changes or actuals.")
    tag = tag.submitted(whole_second(change.at))
    stored = models.Tag.objects.current().filter(sc=tag.sc, tag_id=tag.tag_id).first()
    if stored:
        if stored.value.fingerprint == tag.fingerprint and not stored.amended.withdrawn_at:
            change.given.add((models.Tag, tag.sc))
            return Tally(unchanged=1)
        if not replace:
            raise ValidationError({"tag_id": _TAKEN})
        if reason := why_not_correctable(tags.current(tag.sc, tag.tag_id), now=change.at):
            raise ValidationError(reason)
    change.log.add(
        actor=change.actor,
        action="tag.correct" if stored else "tag.submit",
        subject=tag.tag_id,
        sc=tag.sc,
        before=stored.value.model_dump(mode="json") if stored else None,
        after=tag.model_dump(mode="json"),
    )
    corrects = (*stored.amended.corrects, stored.value.fingerprint) if stored else ()
    return storage.store(change, tag.sc, [(tag, Amendments(corrects=corrects))])


def why_not_correctable(row: models.Verdict, *, now: datetime) -> str:
    """Return the reason why the tag cannot be rewritten, or a blank if it can be."""
    if row.tag.value.changes:
        return "This tag has been adjusted or curtailed, and that history is kept. Submit a copy."
    return why_not_withdrawable(row, now=now)


def why_not_withdrawable(row: models.Verdict, *, now: datetime) -> str:
    """Return the reason why the tag cannot be withdrawn, or a blank if it can be."""
    tag = row.tag.value
    if tag.state:
        return f"This tag is already {tag.state}."
    deadline = timing.deadline_for(tags.case(tag, now=now), tag.blocks[0].start)
    if row.counts and now > deadline:
        return f"This tag has been final since {pacific_text(deadline)}. Adjust it instead."
    return ""


def withdraw(tag: models.Tag, *, actor: User, now: datetime) -> None:
    with amending(tag, actor=actor, now=now) as held:
        if reason := why_not_withdrawable(held.row, now=now):
            raise ValidationError(reason)
        held.save("withdraw", {}, withdrawn_at=held.change.at, pending=())


def adjust(
    tag: models.Tag,
    *,
    actor: User,
    now: datetime,
    start: datetime,
    stop: datetime,
    energy_mw: Decimal | None = None,
    transmission_mw: Decimal | None = None,
    reason: str = "",
) -> bool:
    """Change the MW in a span, and return whether that took effect.

    An adjustment that is late, or that raises what a dispatcher cut, waits for a dispatcher
    instead.
    """
    with amending(tag, actor=actor, now=now) as held:
        if not (held.row.counts or held.row.checked.awaits_review):
            raise ValidationError("This tag does not count. Correct it, or submit a copy.")
        change = held.new_change(
            kind="adjustment",
            by=tag.sc_id,
            start=start,
            stop=stop,
            energy_mw=energy_mw,
            transmission_mw=transmission_mw,
            reason=reason,
        )
        held.check_still_counts(change)
        changed_blocks = [block for block in held.tag.blocks if change.overlaps(block)]
        takes_effect = max(start, changed_blocks[0].start)
        is_late = change.at > timing.deadline_for(tags.case(held.tag, now=now), takes_effect)
        amended = held.row.tag.amended
        if not (is_late or cuts.raises_a_cut(held.tag, change, from_portal=amended.changes)):
            held.add(change)
            return True
        action = "late-adjustment" if is_late else "held-adjustment"
        held.save(action, change.model_dump(mode="json"), pending=(*amended.pending, change))
        return False


def enter_actuals(
    tag: models.Tag, *, actor: User, now: datetime, mwh_by_hour: Mapping[datetime, Decimal]
) -> None:
    """Record what a dynamic tag really delivered in hours that have ended."""
    with amending(tag, actor=actor, now=now) as held:
        if not held.tag.is_dynamic:
            raise ValidationError("Only a dynamic or pseudo-tie tag has actual values.")
        for hour in mwh_by_hour:
            if hour not in held.tag.hours or hour + HOUR > now:
                raise ValidationError(
                    f"{pacific_text(hour)} does not start an hour of this tag that has ended."
                )
        entered = [
            etag.Actual(start=hour, stop=hour + HOUR, energy_mwh=mwh)
            for hour, mwh in mwh_by_hour.items()
        ]
        earlier = held.row.tag.amended.actuals
        of_other_hours = [actual for actual in earlier if actual.start not in mwh_by_hour]
        details = {pacific_text(hour): mwh for hour, mwh in mwh_by_hour.items()}
        held.save("actuals", details, actuals=(*of_other_hours, *entered))
