"""ADS's hourly instructions, read into award records. **Unchecked**: no real one was to be had."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC
from functools import partial
from typing import Any, NamedTuple

from portal import exact, markettime
from portal.files import cells, times
from portal.files.errors import FileError, found, inside, within
from portal.files.formats import Xml
from portal.files.periods import Period
from portal.imports.kinds import FileKind, Load, anyone
from portal.masterfile.queries import master_file
from portal.masterfile.records import NO_CONTRACT, MasterFile, Resource
from portal.revisions.operations import Tally
from tagging.loaders import ads_xml, award_checks, awards
from tagging.loaders.ads_xml import Batch
from tagging.loaders.award_checks import AwardRecord
from tagging.operations import awards as operations
from tagging.queries import awards as queries
from tagging.rules.awards import ENERGY, BidOption, Key

_HOURLY, _CANCELLED = 1, 4
_OTHER_TYPES = {
    0: "5-minute",
    2: "commitment",
    3: "ancillary services",
    4: "out-of-sequence",
    5: "ancillary services",
}
_REASONS = {
    "10": "Line Down",
    "11": "Economic Consideration",
    "12": "Bad Bid Submitted",
    "13": "Unit Derate",
    "14": "No Available Transmission",
}
_TIMED_OUT = ("15", "16")  # Nobody gave a reason, so none of the five applies.
_ELEMENTS = {"market_id": "resourceId", "hasp_mw": "dot", "ads_mw": "acceptDot"}
_COUNT = cells.whole_number(0, 10**9 - 1)


class _Place(NamedTuple):
    """An instruction in a batch, as the origin of a record."""

    part: str
    number: int

    @property
    def name(self) -> str:
        return within(self.part, f"instruction {self.number}")

    def problem(self, column: str, cause: str) -> str:
        return f"{self.name}, element {_ELEMENTS.get(column, column)}: {cause}"


class Instruction(NamedTuple):
    batch_uid: str
    revision: int
    is_cancelled: bool
    record: AwardRecord

    @property
    def name(self) -> tuple[str, str, str]:
        """ADS gives every SC the same batch with its own instructions, so each is known apart."""
        return self.batch_uid, self.record.sc, self.record.key.market_id


def _load(load: Load) -> Tally:
    scs = load.scs(supplying=True)
    if load.change.actor and not load.change.actor.is_admin and not scs:
        raise FileError(f"it holds awards; expected {load.expected_sc(supplying=True)}")
    newest = _newest(load, list(read(load)))
    series = award_checks.check(load, (one.record for one in newest if not one.is_cancelled))
    load.finish()
    revisions = {one.name: one.revision for one in newest if one.batch_uid}
    load.change.when_held(partial(operations.remember_revisions, revisions))
    return operations.store(load.change, series)


def read(load: Load) -> Iterator[Instruction]:
    scs, registered = load.scs(supplying=True), master_file()
    if only := load.options.values.get("sc"):
        scs &= {only}
    other_types: Counter[str] = Counter()
    for document in load.documents:
        assert isinstance(document, Xml)
        with inside(document.part):
            batch = ads_xml.read_batch(document)
            batch_type = _header(batch, "batchType", _COUNT)
        if batch_type == _HOURLY:
            yield from _instructions(load, batch, scs, registered)
        else:
            other_types[_OTHER_TYPES.get(batch_type, f"type {batch_type}")] += 1
    for kind, count in other_types.items():
        which = f"a {kind} batch" if count == 1 else f"{count:,} {kind} batches"
        load.notes.append(f"passed over {which}: only the hourly pre-dispatch holds awards")


def _instructions(
    load: Load, batch: Batch, scs: set[str], registered: MasterFile
) -> Iterator[Instruction]:
    with inside(batch.part):
        start = _header(batch, "startTime", _start_of_hour)
        revision = _header(batch, "revisionNo", _COUNT)
        is_cancelled = _header(batch, "batchStatus", _COUNT) == _CANCELLED
        if len(batch.uid) > cells.ID_LENGTH:
            raise FileError(f"its batchUID is over the limit of {cells.ID_LENGTH} characters")
    if is_cancelled:
        note = "passed over a cancelled batch. Any values from its earlier revisions stay"
        load.notes.append(within(batch.part, note))

    period, unplaced = Period(start, start + markettime.HOUR), []
    for number, fields in enumerate(batch.instructions, start=1):
        origin, market_id = _Place(batch.part, number), fields.get("resourceId", "")
        if (placed := _placed(market_id, period, scs, registered)) is None:
            unplaced.append(market_id[: cells.ID_LENGTH] or f"instruction {number}")
            continue
        sc, place = placed
        values = {} if is_cancelled else _values(load, fields, origin)
        if values is not None:
            record = AwardRecord(
                sc,
                Key(market_id, ENERGY, NO_CONTRACT),
                period,
                tuple((place | values).items()),
                origin,
                usual_bid_option=_usual_bid_option(load),
            )
            yield Instruction(batch.uid, revision, is_cancelled, record)
    if unplaced and not is_cancelled:
        names = ", ".join(dict.fromkeys(unplaced))
        note = (
            f"passed over {names}: no intertie resource, and no Transaction ID of one SC's awards"
        )
        load.notes.append(within(batch.part, note))


def _usual_bid_option(load: Load) -> str:
    """ADS does not say how an award was bid, and most that it dispatches by the hour are blocks."""
    given = load.options.values.get("bid_option") or BidOption.ECONOMIC_BLOCK
    return str(awards.LAYOUT["bid_option"].read(given, cells.Style()))


def _placed(
    market_id: str, period: Period, scs: set[str], registered: MasterFile
) -> tuple[str, dict[str, str]] | None:
    """The SC that an ID belongs to and, for a Transaction ID, its intertie and direction."""
    day = period.dates.first
    if not registered.is_transaction_id(market_id):
        owners = (r.sc for r in registered.named(Resource, market_id) if day in r.dates)
        return next(((sc, {}) for sc in owners if sc in scs), None)
    stored = queries.nearest_awards(market_id, day, scs=scs)
    if len({award.sc_id for award in stored}) != 1:
        return None
    terms = stored[0].value.distinct[0]
    return stored[0].sc_id, {"intertie": terms.intertie, "direction": terms.direction}


def _values(load: Load, fields: Mapping[str, str], origin: _Place) -> dict[str, Any] | None:
    """What an operator entered outranks what the SC did. With neither, ADS has no answer yet."""
    by_operator = bool(fields.get("oprAcceptDot"))
    accepted = "oprAcceptDot" if by_operator else "acceptDot"
    values: dict[str, Any] = {}
    for name, element in (("hasp_mw", "dot"), ("ads_mw", accepted)):
        text = fields.get(element, "")
        try:
            if text or name == "hasp_mw":
                values[name] = abs(exact.fraction(cells.signed_megawatts(text, cells.Style())))
        except ValueError as expected:
            load.refuse(origin, element, f"{found(text)}; expected {expected}")
            return None
    if "ads_mw" in values:
        code = (by_operator and fields.get("oprReasonCode")) or fields.get("reasonCode", "")
        is_accepted = values["ads_mw"] == values["hasp_mw"]
        values["decline_reason"] = "" if is_accepted else _REASONS.get(code, "")
        if code in _TIMED_OUT:
            load.notes.append(f"{origin.name} timed out in ADS, so it has no decline reason")
        elif code not in (*_REASONS, "", "0"):
            load.notes.append(f"{origin.name} has the unknown reason code {code[:20]!r}")
    return values


def _newest(load: Load, instructions: Sequence[Instruction]) -> list[Instruction]:
    """A lower revision never replaces a higher one, in this file or an earlier one."""
    highest: dict[tuple[str, str, str], int] = defaultdict(int)
    highest.update(queries.ads_revisions({one.batch_uid for one in instructions}))
    for one in instructions:
        highest[one.name] = max(highest[one.name], one.revision)
    newest = [one for one in instructions if one.revision == highest[one.name] or not one.batch_uid]
    if outdated := len(instructions) - len(newest):
        load.notes.append(f"passed over {outdated:,} instructions that a higher revision replaces")
    return newest


def _header(batch: Batch, element: str, parse: cells.Parser) -> Any:
    text = batch.fields.get(element, "")
    try:
        return parse(text, cells.Style(zone=UTC))
    except ValueError as expected:
        raise FileError(f"element {element}: {found(text)}; expected {expected}") from expected


def _start_of_hour(text: str, style: cells.Style) -> Any:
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
    _load,
    stores="awards",
    recognises=ads_xml.is_ads,
    open_to=anyone,
    about="A batch as CAISO's Automated Dispatch System (ADS) sends it, plain or in its SOAP "
    "reply. Only the hourly pre-dispatch is stored. Unchecked: this reader has met no real one.",
    sample_xml=_SAMPLE,
)
