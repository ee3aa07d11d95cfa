"""Rules about when a tag came."""

from collections.abc import Iterator
from datetime import datetime

from portal import markettime
from portal.markettime import HOUR, INTERVAL, pacific_text
from tagging.rules import deadlines
from tagging.rules.awards import MEASURED_AGAINST_FMM
from tagging.rules.etag import Tag
from tagging.rules.findings import Case, Effect, Objection, rule

_NEEDS_DISPATCHER = "It flows only if a dispatcher approves it."


@rule("late", Effect.REVIEW, "OP 2510 3.1.3 and 3.1.6", field="submitted_at")
def late(case: Case) -> Iterator[Objection]:
    """It was submitted after T-20 of its first hour with energy or transmission. For an award
    measured against the FMM, the deadline is 20 minutes before its first interval (**Reading**).
    """
    if deadline := _missed_deadline(case):
        came = pacific_text(case.tag.submitted_at)
        message = f"It came at {came}, and was due by {pacific_text(deadline)}."
        yield Objection("submission", message, _NEEDS_DISPATCHER)


@rule("emergency", Effect.REVIEW, "OP 2510 3.1.7", field="type")
def emergency(case: Case) -> Iterator[Objection]:
    """Its type is EMERGENCY. To approve one that sinks in CISO, the dispatcher logs one of the five
    emergency conditions. One that breaks another rule is denied.
    """
    if case.tag.is_emergency:
        yield Objection("type", "It is an emergency tag.", _NEEDS_DISPATCHER)


@rule("preschedule-late", Effect.WARNING, "OP 2510 3.1.3", field="submitted_at")
def preschedule_late(case: Case) -> Iterator[Objection]:
    """It has a day-ahead award, and came after 15:00 the day before."""
    tag = case.tag
    if tag.submitted_at <= deadlines.preschedule(tag.days[0]) or _missed_deadline(case):
        return
    starts = [start for leg in case.legs for start, terms in case.awarded(leg) if terms.da_mw]
    if not starts:
        return
    due = deadlines.preschedule(markettime.trade_date(min(starts)))
    if tag.submitted_at > due:
        yield Objection(
            "submission",
            f"It has a day-ahead award, which was to be tagged by {pacific_text(due)}.",
            "Tag day-ahead awards by 15:00 the day before.",
        )


@rule("transmission-late", Effect.WARNING, "OP 2510 3.1.3", field="transmission_mw")
def transmission_late(case: Case) -> Iterator[Objection]:
    """Its transmission profile came, or was raised, after T-40."""
    if _missed_deadline(case):
        return
    for start, came in _transmission_arrivals(case.tag):
        due = markettime.floor(start, HOUR) - deadlines.T_40
        if came > due:
            yield Objection(
                "profile",
                f"Its transmission came at {pacific_text(came)}, after T-40 ({pacific_text(due)}).",
                "The FMM counts only on transmission tagged by T-40, so tag it first.",
            )
            return


def deadline_for(case: Case, start: datetime) -> datetime:
    """The last moment to submit or change energy that begins at ``start``."""
    interval = markettime.floor(start, INTERVAL)
    awards = [case.awards.at(interval, leg.key) for leg in case.legs]
    if awards and all(terms and terms.bid_option in MEASURED_AGAINST_FMM for terms in awards):
        return interval - deadlines.T_20
    return markettime.floor(start, HOUR) - deadlines.T_20


def _transmission_arrivals(tag: Tag) -> Iterator[tuple[datetime, datetime]]:
    """Yield the start of each stretch of new transmission, with the time that it was tagged."""
    # All the blocks came together, so if any of them is late, the first one is.
    for block in tag.blocks:
        if block.transmission_mw:
            yield block.start, tag.submitted_at
            break
    for change in tag.history:
        for block in tag.blocks:
            if change.overlaps(block) and (change.transmission_mw or 0) > block.transmission_mw:
                yield max(change.start, block.start), change.at


def _missed_deadline(case: Case) -> datetime | None:
    """Return the T-20 deadline, if the tag missed it.

    Such a tag has missed the earlier deadlines too. That is one mistake, so their rules keep quiet.
    """
    for block in case.tag.blocks:
        if block.energy_mw or block.transmission_mw:
            deadline = deadline_for(case, block.start)
            return deadline if case.tag.submitted_at > deadline else None
    return None


RULES = (late, emergency, preschedule_late, transmission_late)
