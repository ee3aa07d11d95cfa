from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from portal import exact, markettime
from portal.markettime import DateRange
from portal.masterfile.models import HourlyLimit, Intertie
from portal.masterfile.queries import as_on


class Limits(NamedTuple):
    """``None`` is no limit or, in a stored slot, the intertie's usual one."""

    import_limit_mw: Decimal | None = None
    export_limit_mw: Decimal | None = None

    @classmethod
    def in_slot(cls, slot: str) -> "Limits":
        return cls(*(Decimal(text) if text else None for text in slot.split("\t")))

    def slot(self) -> str:
        if self == Limits():
            return ""
        return "\t".join("" if mw is None else exact.plain(mw) for mw in self)

    def over(self, usual: "Limits") -> "Limits":
        pairs = zip(self, usual, strict=True)
        return Limits(*(usual_mw if own_mw is None else own_mw for own_mw, usual_mw in pairs))


class LimitedHour(NamedTuple):
    intertie: str
    trade_date: date
    hour_ending: int
    interval: int | None  # None if the hour's four are alike.
    import_limit_mw: Decimal | None
    export_limit_mw: Decimal | None


def in_force(trade_date: date) -> dict[str, list[Limits]]:
    """By intertie and slot: its hourly limit in each direction, or else its usual one that day."""
    rows = HourlyLimit.objects.current().filter(trade_date=trade_date)
    hourly = dict(rows.values_list("intertie", "slots"))
    none_set = [""] * len(markettime.intervals(trade_date))
    by_code = {}
    for tie in as_on(trade_date, Intertie.objects.all()):
        usual, slots = (
            Limits(tie.import_limit_mw, tie.export_limit_mw),
            hourly.get(tie.pk, none_set),
        )
        by_code[tie.pk] = [Limits.in_slot(slot).over(usual) if slot else usual for slot in slots]
    return by_code


def limited_hours(dates: DateRange, *, intertie: str = "") -> Iterator[LimitedHour]:
    """The hourly limits that have been set."""
    rows = HourlyLimit.objects.current().filter(trade_date__range=(dates.first, dates.last))
    if intertie:
        rows = rows.filter(intertie=intertie)
    for row in rows.order_by("trade_date", "intertie").iterator():
        for hour in markettime.hours(row.trade_date):
            slots = [row.slots[slot] for slot in markettime.slots_of_hour(row.trade_date, hour)]
            parts = [(None, slots[0])] if len(set(slots)) == 1 else enumerate(slots, start=1)
            for interval, slot in parts:
                if slot:
                    limits = Limits.in_slot(slot)
                    yield LimitedHour(row.intertie_id, row.trade_date, hour, interval, *limits)
