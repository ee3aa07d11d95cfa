"""Rules about when a tag came."""

from collections.abc import Iterator
from datetime import datetime

from portal import markettime
from portal.markettime import HOUR, INTERVAL, pacific_text
from tagging.rules import deadlines
from tagging.rules.awards import MEASURED_AGAINST_FMM
from tagging.rules.findings import Case, Effect, Fault, rule

_NEEDS_DISPATCHER = "It flows only if a dispatcher approves it."


@rule("late", Effect.REVIEW, "OP 2510 3.1.3 and 3.1.6", field="submitted_at")
def late(case: Case) -> Iterator[Fault]:
    """It was submitted after T-20 of its first hour with energy or transmission. For an award
    measured against the FMM, the deadline is 20 minutes before its first interval (**Reading**).
    """
    if deadline := _missed_deadline(case):
        came = pacific_text(case.tag.submitted_at)
        message = f"It came at {came}, and was due by {pacific_text(deadline)}."
        yield Fault("submission", message, _NEEDS_DISPATCHER)


@rule("emergency", Effect.REVIEW, "OP 2510 3.1.7", field="type")
def emergency(case: Case) -> Iterator[Fault]:
    """Its type is EMERGENCY. To approve one that sinks in CISO, the dispatcher logs one of the five
    emergency conditions. One that breaks another rule is denied.
    """
    if case.tag.is_emergency:
        yield Fault("type", "It is an emergency tag.", _NEEDS_DISPATCHER)


@rule("preschedule-late", Effect.WARNING, "OP 2510 3.1.3", field="submitted_at")
def preschedule_late(case: Case) -> Iterator[Fault]:
    """It has a day-ahead award, and came after 15:00 the day before."""
    tag = case.tag
    if tag.submitted_at <= deadlines.preschedule(tag.days[0]) or _missed_deadline(case):
        return
    starts = [at for leg in case.legs for at, terms in case.awarded(leg) if terms.da_mw]
    if starts and tag.submitted_at > (
        due := deadlines.preschedule(markettime.trade_date(min(starts)))
    ):
        yield Fault(
            "submission",
            f"It has a day-ahead award, which was to be tagged by {pacific_text(due)}.",
            "Tag day-ahead awards by 15:00 the day before.",
        )


@rule("transmission-late", Effect.WARNING, "OP 2510 3.1.3", field="transmission_mw")
def transmission_late(case: Case) -> Iterator[Fault]:
    """Its transmission profile came, or was raised, after T-40."""
    if _missed_deadline(case):
        return
    tag = case.tag
    arrivals = [(block.start, tag.submitted_at) for block in tag.blocks if block.transmission_mw][
        :1
    ]
    arrivals += [
        (max(change.start, block.start), change.at)
        for change in tag.history
        for block in tag.blocks
        if change.overlaps(block) and (change.transmission_mw or 0) > block.transmission_mw
    ]
    for start, came in arrivals:
        if came > (due := markettime.floor(start, HOUR) - deadlines.T_40):
            yield Fault(
                "profile",
                f"Its transmission came at {pacific_text(came)}, after T-40 ({pacific_text(due)}).",
                "The FMM counts only on transmission tagged by T-40, so tag it first.",
            )
            return


def deadline_for(case: Case, start: datetime) -> datetime:
    """The last moment to submit or change energy that begins at ``start``."""
    interval = markettime.floor(start, INTERVAL)
    awards = [case.awards.at(interval, leg.key) for leg in case.legs]
    follows_fmm = awards and all(a and a.bid_option in MEASURED_AGAINST_FMM for a in awards)
    return (interval if follows_fmm else markettime.floor(start, HOUR)) - deadlines.T_20


def _missed_deadline(case: Case) -> datetime | None:
    """A late tag has missed the earlier deadlines too, and that is one mistake."""
    for block in case.tag.blocks:
        if block.energy_mw or block.transmission_mw:
            deadline = deadline_for(case, block.start)
            return deadline if case.tag.submitted_at > deadline else None
    return None


RULES = (late, emergency, preschedule_late, transmission_late)
