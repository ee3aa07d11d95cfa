"""Read the hourly instructions of CAISO's Automated Dispatch System (ADS) into award records.

An instruction gives a market ID its dispatch operating target (DOT) for an hour, which is its
hour-ahead award, and the MW that the SC accepted of that.

This reader is unchecked. It follows the specification, but no real hourly batch was available.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from functools import partial
from typing import Any, NamedTuple

from portal import exact, markettime
from portal.files import cells, times
from portal.files.errors import FileError, found, inside, within
from portal.files.formats import Xml
from portal.files.periods import Period
from portal.imports.kinds import FileKind, Load, Steps, anyone
from portal.masterfile.queries import master_file
from portal.masterfile.records import NO_CONTRACT, MasterFile, Resource
from portal.revisions.operations import Change, Series, Tally
from tagging.loaders import ads_xml, award_checks, awards
from tagging.loaders.ads_xml import Batch
from tagging.loaders.award_checks import AwardRecord
from tagging.operations import awards as operations
from tagging.queries import awards as queries
from tagging.rules.awards import ENERGY, BidOption, Key

_HOURLY_BATCH_TYPE = 1
_OTHER_BATCH_TYPES = {
    0: "5-minute",
    2: "commitment",
    3: "ancillary services",
    4: "out-of-sequence",
    5: "ancillary services",
}
_CANCELLED_BATCH_STATUS = 4
_DECLINE_REASONS = {
    "10": "Line Down",
    "11": "Economic Consideration",
    "12": "Bad Bid Submitted",
    "13": "Unit Derate",
    "14": "No Available Transmission",
}
_TIMED_OUT_CODES = ("15", "16")  # Nobody gave a reason, so none of the five applies.
_NO_REASON_CODES = ("", "0")
# The checks name a value by its column in a table, but a message must name ADS's own element.
_ELEMENT_OF_COLUMN = {"market_id": "resourceId", "hasp_mw": "dot", "ads_mw": "acceptDot"}

_whole_number = cells.whole_number(0, 10**9 - 1)


class InstructionKey(NamedTuple):
    """ADS sends each SC the same batch with its own instructions, so its ID is not enough."""

    batch_uid: str
    sc: str
    market_id: str


class Instruction(NamedTuple):
    """An award record, with the revision of the batch that it came in."""

    batch_uid: str
    revision: int
    is_cancelled: bool
    record: AwardRecord

    @property
    def key(self) -> InstructionKey:
        return InstructionKey(self.batch_uid, self.record.sc, self.record.key.market_id)


class _InstructionOrigin(NamedTuple):
    """Where in a file an instruction is, for messages."""

    part: str
    number: int

    @property
    def name(self) -> str:
        return within(self.part, f"instruction {self.number}")

    def problem(self, column: str, cause: str) -> str:
        return f"{self.name}, element {_ELEMENT_OF_COLUMN.get(column, column)}: {cause}"


class _Ownership(NamedTuple):
    """Whose a market ID is, which an instruction does not say."""

    sc: str
    placement: dict[str, str]  # A Transaction ID needs its intertie and direction too.


class _CheckedInstructions(NamedTuple):
    series: Series
    revisions: dict[tuple[str, str, str], int]  # Each key is an ``InstructionKey``.


def read(load: Load) -> list[Instruction]:
    """Return the instructions of the file's hourly batches, and note the batches of other types."""
    scs = load.scs(supplying=True)
    if load.change.actor and not load.change.actor.is_admin and not scs:
        raise FileError(f"it holds awards; expected {load.expected_sc(supplying=True)}")
    if chosen_sc := load.options.values.get("sc"):
        scs &= {chosen_sc}

    registered = master_file()
    instructions: list[Instruction] = []
    other_types: Counter[str] = Counter()
    for document in load.documents:
        assert isinstance(document, Xml)
        with inside(document.part):
            batch = ads_xml.read_batch(document)
            batch_type = _batch_field(batch, "batchType", _whole_number)
        if batch_type == _HOURLY_BATCH_TYPE:
            instructions += _read_hourly_batch(load, batch, scs, registered)
        else:
            other_types[_OTHER_BATCH_TYPES.get(batch_type, f"type {batch_type}")] += 1

    for type_name, count in other_types.items():
        which = f"a {type_name} batch" if count == 1 else f"{count:,} {type_name} batches"
        load.notes.append(f"passed over {which}: only the hourly pre-dispatch holds awards")
    return instructions


def _check(load: Load, instructions: Sequence[Instruction]) -> _CheckedInstructions:
    """Check the newest instructions like any other awards."""
    newest = _without_outdated(load, instructions)
    records = [instruction.record for instruction in newest if not instruction.is_cancelled]
    revisions: dict[tuple[str, str, str], int] = {
        instruction.key: instruction.revision for instruction in newest if instruction.batch_uid
    }
    return _CheckedInstructions(award_checks.check(load, records), revisions)


def _store(change: Change, checked: _CheckedInstructions) -> Tally:
    change.when_held(partial(operations.remember_revisions, checked.revisions))
    return operations.store(change, checked.series)


def _read_hourly_batch(
    load: Load, batch: Batch, scs: set[str], registered: MasterFile
) -> Iterator[Instruction]:
    with inside(batch.part):
        start = _batch_field(batch, "startTime", _start_of_hour)
        revision = _batch_field(batch, "revisionNo", _whole_number)
        status = _batch_field(batch, "batchStatus", _whole_number)
        if len(batch.uid) > cells.ID_LENGTH:
            raise FileError(f"its batchUID is over the limit of {cells.ID_LENGTH} characters")
    is_cancelled = status == _CANCELLED_BATCH_STATUS
    if is_cancelled:
        note = "passed over a cancelled batch. Any values from its earlier revisions stay"
        load.notes.append(within(batch.part, note))

    period = Period(start, start + markettime.HOUR)
    unknown_ids = []
    for number, fields in enumerate(batch.instructions, start=1):
        origin = _InstructionOrigin(batch.part, number)
        market_id = fields.get("resourceId", "")
        ownership = _ownership(market_id, period.dates.first, scs, registered)
        if ownership is None:
            unknown_ids.append(market_id[: cells.ID_LENGTH] or f"instruction {number}")
            continue
        # A cancelled instruction has no values, but its revision still outdates earlier ones.
        values = {} if is_cancelled else _award_values(load, fields, origin)
        if values is None:
            continue
        record = AwardRecord(
            sc=ownership.sc,
            key=Key(market_id, ENERGY, NO_CONTRACT),
            period=period,
            stated=tuple((ownership.placement | values).items()),
            origin=origin,
            usual_bid_option=_usual_bid_option(load),
        )
        yield Instruction(batch.uid, revision, is_cancelled, record)

    if unknown_ids and not is_cancelled:
        names = ", ".join(dict.fromkeys(unknown_ids))
        reason = "no intertie resource, and no Transaction ID of one SC's awards"
        load.notes.append(within(batch.part, f"passed over {names}: {reason}"))


def _usual_bid_option(load: Load) -> str:
    """ADS does not say how an award was bid, and most that it dispatches by the hour are blocks."""
    given = load.options.values.get("bid_option") or BidOption.ECONOMIC_BLOCK
    return str(awards.LAYOUT["bid_option"].read(given, cells.Style()))


def _ownership(
    market_id: str, trade_date: date, scs: set[str], registered: MasterFile
) -> _Ownership | None:
    """Find which of these SCs a market ID belongs to, if that can be told."""
    if not registered.is_transaction_id(market_id):
        for resource in registered.named(Resource, market_id):
            if trade_date in resource.dates and resource.sc in scs:
                return _Ownership(resource.sc, placement={})
        return None

    # A Transaction ID is not registered, so only its stored awards can say whose it is.
    stored = queries.nearest_awards(market_id, trade_date, scs=scs)
    if len({award.sc_id for award in stored}) != 1:
        return None
    award = stored[0]
    terms = award.value.distinct[0]
    return _Ownership(award.sc_id, {"intertie": terms.intertie, "direction": terms.direction})


def _award_values(
    load: Load, fields: Mapping[str, str], origin: _InstructionOrigin
) -> dict[str, Any] | None:
    """Return an instruction's values by column, or ``None`` if one of them is refused."""
    hasp_mw = _megawatts(load, fields, "dot", origin)
    if hasp_mw is None:
        return None

    # What a CAISO operator entered outranks the SC's own answer.
    if fields.get("oprAcceptDot"):
        accepted_element = "oprAcceptDot"
        reason_code = fields.get("oprReasonCode") or fields.get("reasonCode", "")
    elif fields.get("acceptDot"):
        accepted_element = "acceptDot"
        reason_code = fields.get("reasonCode", "")
    else:
        return {"hasp_mw": hasp_mw}  # Nobody has answered yet.

    ads_mw = _megawatts(load, fields, accepted_element, origin)
    if ads_mw is None:
        return None
    if reason_code in _TIMED_OUT_CODES:
        load.notes.append(f"{origin.name} timed out in ADS, so it has no decline reason")
    elif reason_code not in _DECLINE_REASONS and reason_code not in _NO_REASON_CODES:
        load.notes.append(f"{origin.name} has the unknown reason code {reason_code[:20]!r}")
    decline_reason = "" if ads_mw == hasp_mw else _DECLINE_REASONS.get(reason_code, "")
    return {"hasp_mw": hasp_mw, "ads_mw": ads_mw, "decline_reason": decline_reason}


def _megawatts(
    load: Load, fields: Mapping[str, str], element: str, origin: _InstructionOrigin
) -> exact.Fraction | None:
    """Return an element's MW without their sign, or refuse the element and return ``None``."""
    text = fields.get(element, "")
    try:
        return abs(exact.fraction(cells.signed_megawatts(text, cells.Style())))
    except ValueError as expected:
        load.refuse(origin, element, f"{found(text)}; expected {expected}")
        return None


def _without_outdated(load: Load, instructions: Sequence[Instruction]) -> list[Instruction]:
    """A lower revision never replaces a higher one, whether in this file or in an earlier one."""
    batch_uids = {instruction.batch_uid for instruction in instructions}
    highest = defaultdict(int, queries.ads_revisions(batch_uids))
    for instruction in instructions:
        highest[instruction.key] = max(highest[instruction.key], instruction.revision)

    # Batches with no ID cannot be told apart, so none of them outdates another.
    newest = [
        instruction
        for instruction in instructions
        if not instruction.batch_uid or instruction.revision == highest[instruction.key]
    ]
    if outdated := len(instructions) - len(newest):
        load.notes.append(f"passed over {outdated:,} instructions that a higher revision replaces")
    return newest


def _batch_field(batch: Batch, element: str, parse: cells.Parser) -> Any:
    """Parse one of the batch's own elements. Without it, no instruction can be read."""
    text = batch.fields.get(element, "")
    try:
        return parse(text, cells.Style(zone=UTC))
    except ValueError as expected:
        raise FileError(f"element {element}: {found(text)}; expected {expected}") from expected


def _start_of_hour(text: str, style: cells.Style) -> datetime:
    start = times.instant(text, style)
    if markettime.floor(start, markettime.HOUR) != start:
        raise ValueError("the start of an operating hour")
    return start


_SAMPLE = """<?xml version="1.0" encoding="UTF-8"?>
<!-- A synthetic hourly batch: 100 MW in HE10 of 2026-02-02, of which the SC accepted 80. -->
<DispatchBatch xmlns="http://ads.caiso.com" batchUID="1001">
  <batchType>1</batchType>
  <batchStatus>3</batchStatus>
  <startTime>2026-02-02T17:00:00Z</startTime>
  <revisionNo>2</revisionNo>
  <instructions>
    <instruction>
      <resourceId>ACME_MALIN_I_01</resourceId>
      <dot>100</dot>
      <acceptDot>80</acceptDot>
      <reasonCode>13</reasonCode>
    </instruction>
  </instructions>
</DispatchBatch>
"""

ADS_BATCHES = FileKind(
    "ads",
    "ADS batches",
    Steps(read, _check, _store),
    stores="awards",
    recognises=ads_xml.is_ads,
    open_to=anyone,
    about="A batch as CAISO's Automated Dispatch System (ADS) sends it, plain or in its SOAP "
    "reply. Only the hourly pre-dispatch is stored. Unchecked: this reader has met no real one.",
    sample_xml=_SAMPLE,
)
