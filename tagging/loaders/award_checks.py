"""Check award records, of whatever format, and complete them from what is stored."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

from portal import exact, markettime
from portal.batches import batches
from portal.files import limits
from portal.files.errors import Origin, found
from portal.files.options import how_to_give
from portal.files.periods import Period, same_as
from portal.imports.corrections import slot_name
from portal.imports.kinds import Load
from portal.masterfile.queries import master_file
from portal.masterfile.records import Direction, MasterFile
from portal.revisions.operations import Series, Values
from tagging.queries import awards as queries
from tagging.rules import award_pieces
from tagging.rules.award_pieces import MEGAWATTS, Portion, Stated
from tagging.rules.awards import Award, Key, Terms

_PLACE = ("intertie", "direction")
_REPORTED = (*_PLACE, "bid_option", "priority", "decline_reason", *MEGAWATTS)

_slot_text = lru_cache(maxsize=65536)(Terms.slot)  # Equal awards then share one string.


class AwardRecord(NamedTuple):
    """What a file says of one award, for a period."""

    sc: str
    key: Key
    period: Period
    stated: Stated
    origin: Origin
    portion: str = Portion.CLEARED
    is_gap: bool = False  # A blank under an hour's heading. It clears, and yields to any other row.
    usual_bid_option: str = ""  # For a format that has none, if none is stored either.


def check(load: Load, records: Iterable[AwardRecord]) -> Series:
    """The whole of each slot that the records speak of."""
    by_id: dict[tuple[date, str, str], list[AwardRecord]] = defaultdict(list)
    scs = load.scs(supplying=True)
    for record in records:
        if record.sc not in scs:
            cause = f"{found(record.sc)}; expected {load.expected_sc(supplying=True)}"
            load.refuse(record.origin, "sc", cause)
            continue
        for day, _ in record.period.slots():
            by_id[day, record.sc, record.key.market_id].append(record)
        limits.check_series(len(by_id))

    series: dict[Values, Sequence[str]] = {}
    registered, passed_over = master_file(), 0
    for batch in batches(by_id):
        stored: dict[tuple[date, str, str], dict[Key, Award]] = defaultdict(dict)
        for row in queries.of_market_ids(batch):
            stored[row.trade_date, row.sc_id, row.market_id][row.value.key] = row.value
        for day, sc, market_id in batch:
            name = (day, sc, market_id)
            checking = _DayOfId(load, registered, day, sc, market_id, by_id[name], stored[name])
            for key, slots in checking.slots().items():
                series[day, sc, *key] = slots
            passed_over += checking.passed_over
    if passed_over:
        load.notes.append(f"passed over {passed_over:,} intervals with no MW and no stored award")
    return series


@dataclass
class _DayOfId:
    """One market ID's records for one trade date, on which it has one intertie and direction."""

    load: Load
    registered: MasterFile
    day: date
    sc: str
    market_id: str
    records: list[AwardRecord]
    stored: Mapping[Key, Award]
    direction: str = ""
    place: dict[str, str] = field(default_factory=dict)  # What each of its slots is to hold.
    passed_over: int = 0

    def slots(self) -> dict[Key, list[str]]:
        by_key: dict[Key, list[list[AwardRecord]]] = {}
        for record in self.records:
            if record.key not in by_key:
                by_key[record.key] = [[] for _ in markettime.intervals(self.day)]
            for slot in dict(record.period.slots())[self.day]:
                by_key[record.key][slot].append(record)

        if any(not record.is_gap for record in self.records):
            is_transaction = self.registered.is_transaction_id(self.market_id)
            if not (self._place_transaction(by_key) if is_transaction else self._place_resource()):
                return {}
        merged = {key: self._merged(key, by_slot) for key, by_slot in by_key.items()}
        return {key: slots for key, slots in merged.items() if any(slots)}

    def _place_resource(self) -> bool:
        resource = self.registered.resource(self.sc, self.market_id, self.day)
        if resource is None:
            expected = f"an approved resource of {self.sc} on {self.day}"
            for record in self.records:
                self._refuse(
                    record,
                    "market_id",
                    self.market_id,
                    f"{expected}, or a Transaction ID (with a hyphen)",
                )
            return False
        in_force = self.registered.intertie_of(resource, self.day)
        expected_place = {"intertie": in_force, "direction": resource.direction}
        for column, expected in expected_place.items():
            for record, value in self._stating(column):
                if value not in (expected, getattr(resource, column)):
                    self._refuse(
                        record, column, value, f"a blank or {expected}, as in the Master File"
                    )
        # The Master File places it, on the day that it is settled.
        self.direction, self.place = resource.direction, dict.fromkeys(_PLACE, "")
        return True

    def _place_transaction(self, by_key: Mapping[Key, Sequence[Sequence[AwardRecord]]]) -> bool:
        """The hours that the file leaves alone must agree with it."""
        every = [terms for award in self.stored.values() for terms in award.distinct]
        untouched = [
            terms
            for key, award in self.stored.items()
            for slot, terms in enumerate(award.terms)
            if terms and not (key in by_key and by_key[key][slot])
        ]
        for column in _PLACE:
            stating = self._stating(column)
            first, value = stating[0] if stating else (self.records[0], _first(every, column))
            for record, other in stating:
                if other != value:
                    self._refuse(
                        record, column, other, f"{value}, as in {first.origin.name} for that day"
                    )
            if (kept := _first(untouched, column)) and kept != value:
                expected = f"{kept}, as in its other awards of {self.day}"
                self._refuse(first, column, value, f"{expected}. Correct them all in one file")
            if not value or (column == "intertie" and value not in self.registered.ties):
                expected = "a known intertie" if column == "intertie" else "import or export"
                self._refuse(first, column, value, f"{expected}, which a Transaction ID needs")
                return False
            self.place[column] = value
        self.direction = self.place["direction"]
        return True

    def _stating(self, column: str) -> list[tuple[AwardRecord, str]]:
        values = ((record, dict(record.stated).get(column)) for record in self.records)
        return [(record, value) for record, value in values if value]

    def _merged(self, key: Key, by_slot: Sequence[Sequence[AwardRecord]]) -> list[str]:
        stored = self.stored[key].terms if key in self.stored else [None] * len(by_slot)
        slots: list[str] = []
        for (records, before), run in groupby(zip(by_slot, stored, strict=True)):
            first, count = len(slots), len(list(run))
            after = None
            if records:
                hour = slice(first - first % 4, first - first % 4 + 4)
                after = self._terms(records, before, by_slot[hour], stored[hour])
                self.passed_over += count * (after is None and not all(r.is_gap for r in records))
            if before and after and before != after:
                self._report(before, after, first, count)
            slots += [_slot_text(after) if after else ""] * count
        return slots

    def _terms(
        self,
        records: Sequence[AwardRecord],
        before: Terms | None,
        records_in_hour: Sequence[Sequence[AwardRecord]],
        stored_in_hour: Sequence[Terms | None],
    ) -> Terms | None:
        values = self._agreed(records) | self.place
        if before:
            return award_pieces.patched(before, values)

        rows = [record for record in records if not record.is_gap]
        if not rows:
            return None
        if values.keys().isdisjoint(MEGAWATTS):
            cause = "nothing is stored for this hour, and the row gives no MW; expected a column"
            self.load.refuse(rows[0].origin, "market_id", f"{cause} such as da_mw or hasp_mw")
            return None
        has_mw = any(values.get(name) is not None for name in MEGAWATTS)
        # A bid option is chosen for a whole hour, so any of the hour's intervals can give it.
        bid_option = values.get("bid_option") or _hours_bid_option(records_in_hour, stored_in_hour)
        # A blank day-ahead award is one of 0 MW. Any other blank has nothing here to clear.
        has_more = "da_mw" in values or values.get("priority") or values.get("decline_reason")
        if not has_mw and not (has_more and bid_option):
            return None
        if not (bid_option := bid_option or rows[0].usual_bid_option):
            cause = "it is missing, and none is stored for this hour. Give one for the whole file"
            self.load.refuse(rows[0].origin, "bid_option", f"{cause} {how_to_give('--bid-option')}")
            return None
        return Terms(**values | {"bid_option": bid_option})

    def _agreed(self, records: Sequence[AwardRecord]) -> dict[str, Any]:
        """What one interval's records state. Those that state one thing must agree on it."""
        portions: dict[str, dict[str, Any]] = defaultdict(dict)
        firsts: dict[tuple[str, str], AwardRecord] = {}
        for record in sorted(records, key=lambda record: record.is_gap):
            values = portions[record.portion]
            for name, written in record.stated:
                value = self._unsigned(record, name, written) if name in MEGAWATTS else written
                first = firsts.setdefault((record.portion, name), record)
                differs = values.setdefault(name, value) != value
                if differs and not record.is_gap and name not in _PLACE:
                    self._refuse(record, name, written, same_as(first.origin, record.period))
        return award_pieces.added_up(portions)

    def _unsigned(self, record: AwardRecord, name: str, mw: exact.Fraction | None) -> Any:
        if mw is None or mw >= 0:
            return mw
        if self.direction != Direction.EXPORT:
            self._refuse(
                record, name, mw, "a number from 0 to 100,000, as only an export's may be negative"
            )
        return -mw

    def _report(self, before: Terms, after: Terms, slot: int, count: int) -> None:
        for column in _REPORTED:
            self.load.corrections.compare(
                column,
                getattr(before, column),
                getattr(after, column),
                where=lambda: f"{self.market_id} {slot_name(self.day, slot, count)}",
                count=count,
            )

    def _refuse(self, record: AwardRecord, column: str, value: object, expected: str) -> None:
        text = exact.plain(value) if isinstance(value, exact.Fraction) else value or ""
        self.load.refuse(record.origin, column, f"{found(text)}; expected {expected}")


def _first(awards: Iterable[Terms], column: str) -> str:
    return next((getattr(terms, column) for terms in awards if getattr(terms, column)), "")


def _hours_bid_option(
    records: Sequence[Sequence[AwardRecord]], stored: Sequence[Terms | None]
) -> str:
    stated = (dict(record.stated).get("bid_option") for own in records for record in own)
    return next(filter(None, stated), "") or _first(filter(None, stored), "bid_option")
