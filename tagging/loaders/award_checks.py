"""Check award records, whatever format they came in, and complete them from what is stored.

An award arrives in pieces, as each market publishes its result. So a record holds only the values
that its file states, and those are laid over the stored award one 15-minute slot at a time.
"""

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

# An award's placement says where its energy crosses CAISO's border, and which way.
_PLACEMENT_COLUMNS = ("intertie", "direction")
# The sender is told when a file overwrites or clears a stored value in one of these columns.
_REPORTED_COLUMNS = (*_PLACEMENT_COLUMNS, "bid_option", "priority", "decline_reason", *MEGAWATTS)
_SLOTS_PER_HOUR = 4

# The cache lets equal awards share one string, which saves memory in a large file.
_slot_text = lru_cache(maxsize=65536)(Terms.slot)


class AwardRecord(NamedTuple):
    """What a file says of one award, for a period."""

    sc: str
    key: Key
    period: Period
    stated: Stated
    origin: Origin
    portion: str = Portion.CLEARED
    # A gap is a blank cell in a table whose hours run across. It clears the stored value, unless
    # another record gives one.
    is_gap: bool = False
    # This is used when neither the file nor the stored award gives a bid option.
    usual_bid_option: str = ""


class _MarketIdDay(NamedTuple):
    """Records are checked in these groups, as an ID has one intertie and direction on a day."""

    trade_date: date
    sc: str
    market_id: str


class _AwardSlot(NamedTuple):
    """One 15-minute slot of an award: what the file says of it, and what is stored."""

    records: list[AwardRecord]
    stored: Terms | None


@dataclass(slots=True)
class _StatedValue:
    record: AwardRecord
    value: str


def check(load: Load, records: Iterable[AwardRecord]) -> Series:
    """Return the text to store in each slot that the records mention.

    Problems are added to the load, which refuses the file once all of them are known.
    """
    records_by_day = _group_records(load, records)
    registered = master_file()
    series: dict[Values, Sequence[str]] = {}
    empty_slots = 0
    for batch in batches(records_by_day):
        stored_by_day = _stored_awards(batch)
        for id_day in batch:
            day_check = _DayCheck(
                load,
                registered,
                trade_date=id_day.trade_date,
                sc=id_day.sc,
                market_id=id_day.market_id,
                records=records_by_day[id_day],
                stored=stored_by_day.get(id_day, {}),
            )
            for key, slots in day_check.slots_to_store().items():
                series[id_day.trade_date, id_day.sc, *key] = slots
            empty_slots += day_check.empty_slots
    if empty_slots:
        load.notes.append(f"passed over {empty_slots:,} intervals with no MW and no stored award")
    return series


def _group_records(
    load: Load, records: Iterable[AwardRecord]
) -> dict[_MarketIdDay, list[AwardRecord]]:
    """Group the records by market ID and day, and refuse those of SCs that the user lacks."""
    allowed_scs = load.scs(supplying=True)
    groups: dict[_MarketIdDay, list[AwardRecord]] = defaultdict(list)
    for record in records:
        if record.sc not in allowed_scs:
            cause = f"{found(record.sc)}; expected {load.expected_sc(supplying=True)}"
            load.refuse(record.origin, "sc", cause)
            continue
        for trade_date, _ in record.period.slots():
            groups[_MarketIdDay(trade_date, record.sc, record.key.market_id)].append(record)
        limits.check_series(len(groups))
    return groups


def _stored_awards(id_days: Sequence[_MarketIdDay]) -> dict[_MarketIdDay, dict[Key, Award]]:
    stored: dict[_MarketIdDay, dict[Key, Award]] = defaultdict(dict)
    for row in queries.of_market_ids(id_days):
        stored[_MarketIdDay(row.trade_date, row.sc_id, row.market_id)][row.value.key] = row.value
    return stored


@dataclass
class _DayCheck:
    """Checks one market ID's records for one trade date."""

    load: Load
    registered: MasterFile
    trade_date: date
    sc: str
    market_id: str
    records: list[AwardRecord]
    stored: Mapping[Key, Award]

    # The check fills in these three.
    direction: str = ""
    placement: dict[str, str] = field(default_factory=dict)  # It is written into every slot.
    empty_slots: int = 0  # These have a record, but no MW in it and no stored award.

    def slots_to_store(self) -> dict[Key, list[str]]:
        """Return a day of slots for each award. A slot that the file leaves alone is blank."""
        records_by_award = self._records_by_award_and_slot()
        has_only_gaps = all(record.is_gap for record in self.records)
        if not has_only_gaps and not self._find_placement(records_by_award):
            return {}

        slots_by_award = {}
        for key, records_by_slot in records_by_award.items():
            slots = self._slots_of_award(key, records_by_slot)
            if any(slots):
                slots_by_award[key] = slots
        return slots_by_award

    def _records_by_award_and_slot(self) -> dict[Key, list[list[AwardRecord]]]:
        by_award: dict[Key, list[list[AwardRecord]]] = {}
        for record in self.records:
            if record.key not in by_award:
                by_award[record.key] = [[] for _ in markettime.intervals(self.trade_date)]
            for slot in record.period.slots_on(self.trade_date):
                by_award[record.key][slot].append(record)
        return by_award

    def _find_placement(self, records_by_award: Mapping[Key, list[list[AwardRecord]]]) -> bool:
        """Settle the ID's intertie and direction. Return whether they could be told."""
        if self.registered.is_transaction_id(self.market_id):
            return self._place_transaction(records_by_award)
        return self._place_resource()

    def _place_resource(self) -> bool:
        """A Resource ID is placed by the Master File, which the records must not contradict."""
        resource = self.registered.resource(self.sc, self.market_id, self.trade_date)
        if resource is None:
            expected = (
                f"an approved resource of {self.sc} on {self.trade_date}, "
                "or a Transaction ID (with a hyphen)"
            )
            for record in self.records:
                self._refuse(record, "market_id", self.market_id, expected)
            return False

        # While an alternate intertie is in force, a file may name either that or the usual one.
        in_force = {
            "intertie": self.registered.intertie_of(resource, self.trade_date),
            "direction": resource.direction,
        }
        for column, value_in_force in in_force.items():
            for stated in self._stated_values(column):
                if stated.value not in (value_in_force, getattr(resource, column)):
                    expected = f"a blank or {value_in_force}, as in the Master File"
                    self._refuse(stated.record, column, stated.value, expected)

        self.direction = resource.direction
        # The slots hold no placement, as the Master File is asked again when the day is settled.
        self.placement = dict.fromkeys(_PLACEMENT_COLUMNS, "")
        return True

    def _place_transaction(self, records_by_award: Mapping[Key, list[list[AwardRecord]]]) -> bool:
        """A Transaction ID is not registered, so only its awards can say where it is."""
        untouched = self._untouched_terms(records_by_award)
        for column in _PLACEMENT_COLUMNS:
            agreed = self._agreed_placement(column)
            record, value = agreed.record, agreed.value
            value_elsewhere = _first_value(untouched, column)
            if value_elsewhere and value_elsewhere != value:
                expected = (
                    f"{value_elsewhere}, as in its other awards of {self.trade_date}. "
                    "Correct them all in one file"
                )
                self._refuse(record, column, value, expected)
            if column == "intertie" and value not in self.registered.ties:
                expected = "a known intertie, which a Transaction ID needs"
                self._refuse(record, column, value, expected)
                return False
            if column == "direction" and not value:
                expected = "import or export, which a Transaction ID needs"
                self._refuse(record, column, value, expected)
                return False
            self.placement[column] = value
        self.direction = self.placement["direction"]
        return True

    def _agreed_placement(self, column: str) -> _StatedValue:
        """The first value that the records give in this column or, failing that, the stored one."""
        stated_values = self._stated_values(column)
        if not stated_values:
            stored_terms = (terms for award in self.stored.values() for terms in award.distinct)
            return _StatedValue(self.records[0], _first_value(stored_terms, column))

        first = stated_values[0]
        for stated in stated_values:
            if stated.value != first.value:
                expected = f"{first.value}, as in {first.record.origin.name} for that day"
                self._refuse(stated.record, column, stated.value, expected)
        return first

    def _stated_values(self, column: str) -> list[_StatedValue]:
        stated_values = []
        for record in self.records:
            for stated_column, value in record.stated:
                if stated_column == column and value:
                    stated_values.append(_StatedValue(record, value))
        return stated_values

    def _untouched_terms(
        self, records_by_award: Mapping[Key, list[list[AwardRecord]]]
    ) -> list[Terms]:
        """What is stored in the slots that the file does not mention."""
        untouched = []
        for key, award in self.stored.items():
            for slot, terms in enumerate(award.terms):
                is_mentioned = key in records_by_award and records_by_award[key][slot]
                if terms and not is_mentioned:
                    untouched.append(terms)
        return untouched

    def _slots_of_award(self, key: Key, records_by_slot: list[list[AwardRecord]]) -> list[str]:
        stored_by_slot: Sequence[Terms | None] = [None] * len(records_by_slot)
        if key in self.stored:
            stored_by_slot = self.stored[key].terms
        day = list(map(_AwardSlot, records_by_slot, stored_by_slot))

        # An hourly record fills four slots alike, so each run of equal slots is worked out once.
        texts: list[str] = []
        for slot, run in groupby(day):
            first_index, count = len(texts), len(list(run))
            terms = None
            if slot.records:
                terms = self._new_terms(slot, hour=_hour_around(day, first_index))
            if terms is None and any(not record.is_gap for record in slot.records):
                self.empty_slots += count
            if slot.stored and terms and slot.stored != terms:
                self._report_corrections(slot.stored, terms, first_index, count)
            texts += [_slot_text(terms) if terms else ""] * count
        return texts

    def _new_terms(self, slot: _AwardSlot, *, hour: Sequence[_AwardSlot]) -> Terms | None:
        """What the slot is to hold, or ``None`` if its records make no award."""
        values = self._agreed_values(slot.records) | self.placement
        if slot.stored:
            return award_pieces.patched(slot.stored, values)

        record = next((record for record in slot.records if not record.is_gap), None)
        if record is None:
            return None
        if values.keys().isdisjoint(MEGAWATTS):
            cause = (
                "nothing is stored for this hour, and the row gives no MW; "
                "expected a column such as da_mw or hasp_mw"
            )
            self.load.refuse(record.origin, "market_id", cause)
            return None

        bid_option = values.get("bid_option") or _bid_option_of_hour(hour)
        if not _makes_an_award(values, bid_option):
            return None
        values["bid_option"] = bid_option or record.usual_bid_option
        if not values["bid_option"]:
            cause = (
                "it is missing, and none is stored for this hour. "
                f"Give one for the whole file {how_to_give('--bid-option')}"
            )
            self.load.refuse(record.origin, "bid_option", cause)
            return None
        return Terms(**values)

    def _agreed_values(self, records: Sequence[AwardRecord]) -> dict[str, Any]:
        """Add up one slot's portions. Records of one portion must agree on what both state."""
        values_by_portion: dict[str, dict[str, Any]] = defaultdict(dict)
        first_records: dict[tuple[str, str], AwardRecord] = {}  # The key is a portion and a column.
        # Gaps come last, so that they blank only what no other record gives.
        for record in sorted(records, key=lambda record: record.is_gap):
            values = values_by_portion[record.portion]
            for column, written in record.stated:
                value = self._unsigned(record, column, written) if column in MEGAWATTS else written
                if column not in values:
                    values[column] = value
                    first_records[record.portion, column] = record
                elif record.is_gap or column in _PLACEMENT_COLUMNS:
                    continue  # A gap yields, and the placement was checked for the whole day.
                elif value != values[column]:
                    first = first_records[record.portion, column]
                    self._refuse(record, column, written, same_as(first.origin, record.period))
        return award_pieces.added_up(values_by_portion)

    def _unsigned(
        self, record: AwardRecord, column: str, mw: exact.Fraction | None
    ) -> exact.Fraction | None:
        """Many desks write an export as negative MW, but every award is stored as positive."""
        if mw is None or mw >= 0:
            return mw
        if self.direction != Direction.EXPORT:
            expected = "a number from 0 to 100,000, as only an export's may be negative"
            self._refuse(record, column, mw, expected)
        return -mw

    def _report_corrections(self, before: Terms, after: Terms, slot: int, count: int) -> None:
        for column in _REPORTED_COLUMNS:
            self.load.corrections.compare(
                column,
                getattr(before, column),
                getattr(after, column),
                where=lambda: f"{self.market_id} {slot_name(self.trade_date, slot, count)}",
                count=count,
            )

    def _refuse(self, record: AwardRecord, column: str, value: object, expected: str) -> None:
        if isinstance(value, exact.Fraction):
            value = exact.plain(value)
        self.load.refuse(record.origin, column, f"{found(value or '')}; expected {expected}")


def _makes_an_award(values: Mapping[str, Any], bid_option: str) -> bool:
    """Whether these values are worth storing in a slot that has no award yet."""
    if any(values.get(column) is not None for column in MEGAWATTS):
        return True
    # A blank day-ahead award is one of 0 MW. Any other blank has nothing here to clear.
    says_more = "da_mw" in values or values.get("priority") or values.get("decline_reason")
    return bool(says_more and bid_option)


def _hour_around(day: Sequence[_AwardSlot], index: int) -> Sequence[_AwardSlot]:
    first_of_hour = index - index % _SLOTS_PER_HOUR
    return day[first_of_hour : first_of_hour + _SLOTS_PER_HOUR]


def _bid_option_of_hour(hour: Sequence[_AwardSlot]) -> str:
    """A bid option is chosen for a whole hour, so any of the hour's slots can give it."""
    for slot in hour:
        for record in slot.records:
            if bid_option := dict(record.stated).get("bid_option"):
                return str(bid_option)
    return _first_value((slot.stored for slot in hour if slot.stored), "bid_option")


def _first_value(stored: Iterable[Terms], column: str) -> str:
    """The first value in this column that is not blank."""
    for terms in stored:
        if value := getattr(terms, column):
            return str(value)
    return ""
