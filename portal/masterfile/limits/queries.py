"""The limits that hold at each intertie, interval by interval."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from portal import exact, markettime
from portal.markettime import DateRange
from portal.masterfile.models import HourlyLimit, Intertie
from portal.masterfile.queries import as_on


class Limits(NamedTuple):
    """The most MW that may flow each way.

    ``None`` means no limit or, in a stored slot, the intertie's usual one.
    """

    import_limit_mw: Decimal | None = None
    export_limit_mw: Decimal | None = None

    @classmethod
    def in_slot(cls, slot: str) -> "Limits":
        """Read a stored slot, which is blank or holds the two limits with a tab between them."""
        import_text, _, export_text = slot.partition("\t")
        return cls(
            import_limit_mw=Decimal(import_text) if import_text else None,
            export_limit_mw=Decimal(export_text) if export_text else None,
        )

    def slot(self) -> str:
        """The text that ``in_slot`` reads."""
        if self == Limits():
            return ""
        return "\t".join("" if mw is None else exact.plain(mw) for mw in self)

    def over(self, usual: "Limits") -> "Limits":
        """These limits, with the usual one for each direction that has none."""
        stated = {name: mw for name, mw in self._asdict().items() if mw is not None}
        return usual._replace(**stated)


class LimitedHour(NamedTuple):
    """An hour, or one interval of it, that has a limit of its own."""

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
        usual = Limits(tie.import_limit_mw, tie.export_limit_mw)
        slots = hourly.get(tie.pk, none_set)
        by_code[tie.pk] = [Limits.in_slot(slot).over(usual) if slot else usual for slot in slots]
    return by_code


def limited_hours(dates: DateRange, *, intertie: str = "") -> Iterator[LimitedHour]:
    """The hourly limits that have been set."""
    rows = HourlyLimit.objects.current().filter(trade_date__range=(dates.first, dates.last))
    if intertie:
        rows = rows.filter(intertie=intertie)
    for row in rows.order_by("trade_date", "intertie").iterator():
        for hour in markettime.hours(row.trade_date):
            yield from _limits_in_hour(row, hour)


def _limits_in_hour(row: HourlyLimit, hour_ending: int) -> Iterator[LimitedHour]:
    """One entry for the hour if its four intervals are alike, and otherwise one for each."""
    slots = [row.slots[slot] for slot in markettime.slots_of_hour(row.trade_date, hour_ending)]
    by_interval: dict[int | None, str] = dict(enumerate(slots, start=1))
    if len(set(slots)) == 1:
        by_interval = {None: slots[0]}
    for interval, slot in by_interval.items():
        if slot:
            limits = Limits.in_slot(slot)
            yield LimitedHour(
                intertie=row.intertie_id,
                trade_date=row.trade_date,
                hour_ending=hour_ending,
                interval=interval,
                import_limit_mw=limits.import_limit_mw,
                export_limit_mw=limits.export_limit_mw,
            )
