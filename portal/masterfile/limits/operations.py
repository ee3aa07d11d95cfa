"""Set an intertie's hourly limits, from a form or from a file."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError

from portal import markettime
from portal.accounts.models import User
from portal.masterfile.limits.queries import Limits
from portal.masterfile.models import HourlyLimit, Intertie
from portal.revisions.operations import EDIT, Change, Tally, Values, revise
from portal.revisions.queries import near_keys, stored_slots
from portal.revisions.scopes import NO_SC

# New values, by the name of the limit. A limit that is absent stays as it is.
Stated = Mapping[str, Decimal | None]
# What is stated, by trade date and intertie, and then by slot.
StatedDays = Mapping[tuple[date, str], Mapping[int, Stated]]
# This is told of each slot that changes: its day's key, the slot, and the limits before and after.
Report = Callable[[tuple[date, str], int, Limits, Limits], object]


def set_hours(
    *,
    actor: User,
    intertie: str,
    trade_date: date,
    hour_ending: int,
    last_hour_ending: int | None = None,
    **stated: Decimal | None,
) -> None:
    """Set a run of hours. A limit of ``None`` goes back to the intertie's usual one."""
    if not Intertie.objects.filter(pk=intertie).exists():
        raise ValidationError({"intertie": f"There is no intertie {intertie!r}."})
    first_hour = _slots_of(trade_date, hour_ending, field="hour_ending")
    last_hour = _slots_of(trade_date, last_hour_ending or hour_ending, field="last_hour_ending")
    if last_hour.start < first_hour.start:
        raise ValidationError({"last_hour_ending": "The last hour is before the first."})
    by_slot = dict.fromkeys(range(first_hour.start, last_hour.stop), stated)
    with revise(actor=actor, source=EDIT, scs=[NO_SC]) as change:
        store(change, {(trade_date, intertie): by_slot})
        hours = f"HE{hour_ending} to HE{last_hour_ending or hour_ending}"
        subject = f"{intertie} {trade_date} {hours}"
        change.log.add(actor=actor, action="limit.set", subject=subject, after=stated)


def store(change: Change, days: StatedDays, report: Report | None = None) -> Tally:
    """Lay the stated limits over those stored. The tally counts intervals."""
    stored = dict(stored_slots(HourlyLimit, days))
    tally = Tally()
    rows: dict[Values, Values] = {}
    for key, by_slot in days.items():
        trade_date, _ = key
        slots = list(stored.get(key) or [""] * len(markettime.intervals(trade_date)))
        for slot, stated in by_slot.items():
            before = Limits.in_slot(slots[slot])
            after = before._replace(**stated)
            if after == before:
                tally += Tally(unchanged=1)
                continue
            tally += Tally(corrected=1) if slots[slot] else Tally(added=1)
            slots[slot] = after.slot()
            if report:
                report(key, slot, before, after)
        if key in stored or any(slots):  # A day that never had a limit needs no row.
            rows[key] = (tuple(slots),)
    for batch, near in near_keys(HourlyLimit, rows, key=HourlyLimit.KEY):
        change.store(near, {key: rows[key] for key in batch}, key=HourlyLimit.KEY, values=["slots"])
    return tally


def _slots_of(trade_date: date, hour_ending: int, *, field: str) -> range:
    try:
        return markettime.slots_of_hour(trade_date, hour_ending)
    except ValueError as expected:
        raise ValidationError({field: f"Expected {expected}."}) from expected
