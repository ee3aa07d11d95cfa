"""Write a correct tag for an award, or carry one over to another day."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from portal import exact, markettime
from portal.exact import ZERO, Fraction
from portal.masterfile.records import NO_CONTRACT, Direction, Resource, Tie
from tagging.rules import flat, levels, matching
from tagging.rules.awards import ENERGY, REGULATION, RESERVES, Key
from tagging.rules.book import CheckedTag
from tagging.rules.day import Day
from tagging.rules.etag import (
    CONTRACT_TOKEN,
    PRIORITY_TOKEN,
    PRODUCT_TOKEN,
    RESOURCE_TOKEN,
    MarketRow,
    PathEnd,
    Segment,
    Tag,
    Token,
)
from tagging.rules.legs import CISO, is_inside
from tagging.rules.marketdata import PROVISIONAL_PRIORITIES
from tagging.rules.path import FIRM_PRODUCTS

# This is the lowest priority, so it claims nothing that the award did not state.
_DEFAULT_PRIORITY = "RTECON"


@dataclass(frozen=True)
class TagDraft:
    """What the tag form starts from."""

    sc: str
    type: str
    trade_date: date
    cells: dict[str, str]
    slots: Sequence[flat.Megawatts | None]
    is_new_path: bool = False  # If so, the part outside CAISO is only a guess.

    def document(self, tag_id: str) -> dict[str, object]:
        """Return the draft as a tag file would hold it."""
        profile = [
            {
                "start": markettime.utc_text(block["start"]),
                "stop": markettime.utc_text(block["stop"]),
                "energy_mw": exact.plain(block["energy_mw"]),
                "transmission_mw": exact.plain(block["transmission_mw"]),
            }
            for block in flat.profile_from(self.trade_date, self.slots)
        ]
        heading = {"tag_id": tag_id, "sc": self.sc, "type": self.type}
        return {**heading, **flat.path_from(self.cells), "profile": profile}


Draft = TagDraft  # The released name.


def for_award(day: Day, key: Key, slots: Collection[int], *, last: CheckedTag | None) -> TagDraft:
    """Draft a tag for the MW that are still missing in some slots.

    ``last`` is the SC's latest tag at that intertie, whose path is used again.
    """
    place = day.placements[key.market_id]
    tie = day.ties[place.intertie]
    resource = day.master_file.resource(day.sc, key.market_id, day.trade_date)
    is_export = place.direction == Direction.EXPORT
    if place.is_dynamic:
        key = key._replace(product=ENERGY)  # A dynamic resource's reserves ride on its energy tag.
    missing = _missing(day, key, slots)

    priorities = _awarded_priorities(day, key, missing)
    if not priorities and is_export and resource and key.contract == NO_CONTRACT:
        priorities = [_DEFAULT_PRIORITY]
    priority = priorities[0] if priorities else ""

    if last:
        tag = _on_last_path(last)
    else:
        pse = next(iter(day.master_file.pse_codes_on(day.trade_date, day.sc)), "")
        tag = _new_path(tie, place.direction, pse)
    tag = _with_market_data(tag, key, place.direction, priority, is_resource=bool(resource))
    if is_export and not set(priorities).isdisjoint(PROVISIONAL_PRIORITIES):
        tag = _firm_provisional(tag)
    if key.product in RESERVES or (place.is_dynamic and _has_spare_transmission(missing)):
        tag = tag.with_values(segments=tuple(map(_firm, tag.segments)))
    return TagDraft(
        sc=day.sc,
        type=_tag_type(key, resource),
        trade_date=day.trade_date,
        cells=flat.cells_of(tag),
        slots=missing,
        is_new_path=not last,
    )


def copy_of(tag: Tag, *, source: date, target: date) -> TagDraft:
    """Copy one day of a tag, as it was submitted, to the same hours ending of another day."""
    deliveries = levels.deliveries(tag.with_values(changes=()), source)
    slots: list[flat.Megawatts | None] = []
    for hour_ending in markettime.hours(target):
        # The source may lack autumn's repeated hour, or be the spring day that has no HE3. HE2
        # stands in for either.
        source_hour = hour_ending if hour_ending in markettime.hours(source) else 2
        for slot in markettime.slots_of_hour(source, source_hour):
            delivery = deliveries[slot]
            if delivery.is_tagged:
                slots.append((_mw(delivery.market), _mw(delivery.transmission)))
            else:
                slots.append(None)
    return TagDraft(tag.sc, tag.type, target, flat.cells_of(tag), slots)


def _missing(day: Day, key: Key, slots: Collection[int]) -> list[flat.Megawatts | None]:
    """The energy and transmission that a new tag needs in each of the day's slots."""
    reserves = []
    if day.placements[key.market_id].is_dynamic:
        for product in (*RESERVES, REGULATION):
            reserves.append(_shortfalls(day, key._replace(product=product), slots))
    needed: list[flat.Megawatts | None] = []
    for slot, shortfall in enumerate(_shortfalls(day, key, slots)):
        energy = shortfall if key.product == ENERGY else ZERO
        transmission = sum((reserve[slot] for reserve in reserves), shortfall)
        needed.append((_mw(energy), _mw(transmission)) if transmission else None)
    return needed


def _shortfalls(day: Day, key: Key, slots: Collection[int]) -> list[Fraction]:
    """The MW by which the tags fall short in each of the day's slots, or 0 outside ``slots``."""
    awards = day.terms(key)
    shortfalls = [ZERO] * len(awards)
    for slot, match in enumerate(matching.matches(day, key)):
        if match and slot in slots:
            shortfalls[slot] = max(ZERO, matching.wanted_mw(match, awards[slot]) - match.tagged_mw)
    return shortfalls


def _awarded_priorities(day: Day, key: Key, missing: Sequence[flat.Megawatts | None]) -> list[str]:
    """The priorities that the award states in the slots to be tagged, in time order."""
    return [
        terms.priority
        for terms, megawatts in zip(day.terms(key), missing, strict=True)
        if megawatts and terms and terms.priority
    ]


def _has_spare_transmission(slots: Sequence[flat.Megawatts | None]) -> bool:
    """On a dynamic tag, transmission above the energy is there to carry reserves."""
    return any(transmission > energy for energy, transmission in filter(None, slots))


def _tag_type(key: Key, resource: Resource | None) -> str:
    if key.product in RESERVES:
        return "CAPACITY"
    if resource and resource.is_dynamic:
        return resource.kind.upper()
    return "NORMAL"


def _mw(value: Fraction) -> Decimal:
    return exact.rounded(value, exact.INPUT_PLACES)


def _on_last_path(last: CheckedTag) -> Tag:
    # Only a CRN allows another TSP inside CAISO, and the new tag may have none.
    cleared = {"tsp": CISO, "mo": CISO, "oasis": "", "misc": ()}
    segments = tuple(
        segment.model_copy(update=cleared) if is_inside(segment) else segment
        for segment in last.tag.segments
    )
    return last.tag.with_values(segments=segments)


def _new_path(tie: Tie, direction: str, pse: str) -> Tag:
    """With no earlier tag to go by, guess a path straight to or from the first adjacent BA."""
    adjacent_ba = next(iter(tie.adjacent_bas), "")
    outside = PathEnd(ba=adjacent_ba, pse=pse, point=f"{adjacent_ba}.SYS")
    inside = PathEnd(ba=CISO, pse=pse, point=tie.zone)
    source, sink = (inside, outside) if direction == Direction.EXPORT else (outside, inside)
    return Tag.model_construct(
        market_path=(MarketRow(pse=pse, product="G-F"), MarketRow(pse=pse, product="L")),
        source=source,
        sink=sink,
        segments=(
            _new_segment(source.ba, por=source.point, pod=tie.tag_point),
            _new_segment(sink.ba, por=tie.tag_point, pod=sink.point),
        ),
    )


def _new_segment(ba: str, *, por: str, pod: str) -> Segment:
    return Segment(
        tsp=ba,
        mo=CISO if ba == CISO else "",
        por=por,
        pod=pod,
        scheduling_entities=(ba,),
        product=FIRM_PRODUCTS[0],
    )


def _with_market_data(
    tag: Tag, key: Key, direction: str, priority: str, *, is_resource: bool
) -> Tag:
    """Name the award on the CAISO segment at the intertie."""
    tokens = {}
    if is_resource:  # A Transaction ID needs only the OASIS field.
        tokens[CONTRACT_TOKEN] = key.contract
        tokens[PRODUCT_TOKEN] = key.product
        tokens[RESOURCE_TOKEN] = key.market_id
    if priority:
        tokens[PRIORITY_TOKEN] = priority
    misc = tuple(Token(token=token, value=value) for token, value in tokens.items())

    segments = list(tag.segments)
    inside = [index for index, segment in enumerate(segments) if is_inside(segment)]
    index = inside[0] if direction == Direction.IMPORT else inside[-1]
    segments[index] = segments[index].model_copy(update={"oasis": key.market_id, "misc": misc})
    market_path = tag.market_path or (MarketRow(pse=tag.source.pse),)
    return tag.with_values(segments=tuple(segments), market_path=market_path)


def _firm_provisional(tag: Tag) -> Tag:
    """Mark the energy as G-FP, which an export that CAISO may recall has to be."""
    first, *others = tag.market_path
    return tag.with_values(market_path=(first.model_copy(update={"product": "G-FP"}), *others))


def _firm(segment: Segment) -> Segment:
    """Put the segment on firm transmission, which reserves require."""
    if segment.product in FIRM_PRODUCTS:
        return segment
    return segment.model_copy(update={"product": FIRM_PRODUCTS[0]})
