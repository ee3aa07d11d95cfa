"""Write a correct tag for an award, or carry one over to another day."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from portal import exact, markettime
from portal.exact import ZERO, Fraction
from portal.masterfile.records import NO_CONTRACT, Direction, Tie
from tagging.rules import flat, levels, matching
from tagging.rules.awards import ENERGY, REGULATION, RESERVES, Key
from tagging.rules.book import CheckedTag
from tagging.rules.day import Day
from tagging.rules.etag import (
    CONTRACT_TOKEN,
    PRIORITY_TOKEN,
    PRODUCT_TOKEN,
    RESOURCE_TOKEN,
    Endpoint,
    MarketRow,
    Segment,
    Tag,
    Token,
)
from tagging.rules.legs import CISO, is_inside
from tagging.rules.marketdata import PROVISIONAL_PRIORITIES
from tagging.rules.path import FIRM_PRODUCTS

_DEFAULT_PRIORITY = "RTECON"  # The lowest, which claims nothing that the award did not state.


@dataclass(frozen=True)
class Draft:
    """What the tag form starts from."""

    sc: str
    type: str
    trade_date: date
    cells: dict[str, str]
    slots: Sequence[flat.Megawatts | None]
    is_new_path: bool = False  # Whether the part outside CAISO is a guess.

    def document(self, tag_id: str) -> dict[str, object]:
        """As a tag file would hold it."""
        profile = [
            {
                k: exact.plain(v) if k.endswith("mw") else markettime.utc_text(v)
                for k, v in block.items()
            }
            for block in flat.profile_from(self.trade_date, self.slots)
        ]
        named = {"tag_id": tag_id, "sc": self.sc, "type": self.type}
        return {**named, **flat.path_from(self.cells), "profile": profile}


def for_award(day: Day, key: Key, slots: Collection[int], *, last: CheckedTag | None) -> Draft:
    """A tag for the MW that are still missing in some slots, on the SC's last path there."""
    place = day.placements[key.market_id]
    tie = day.ties[place.intertie]
    resource = day.master_file.resource(day.sc, key.market_id, day.trade_date)
    key = key._replace(product=ENERGY) if place.is_dynamic else key
    wanted = _missing(day, key, slots)
    awarded = [terms for terms, mw in zip(day.terms(key), wanted, strict=True) if terms and mw]
    priority = next((terms.priority for terms in awarded if terms.priority), "")
    if place.direction == Direction.EXPORT and resource and key.contract == NO_CONTRACT:
        priority = priority or _DEFAULT_PRIORITY

    pse = next(iter(day.master_file.pse_codes_on(day.trade_date, day.sc)), "")
    tag = _on_last_path(last) if last else _new_path(tie, place.direction, pse)
    tag = _with_market_data(tag, key, place.direction, priority, is_resource=bool(resource))
    priorities = {priority, *(terms.priority for terms in awarded)}
    if place.direction == Direction.EXPORT and not priorities.isdisjoint(PROVISIONAL_PRIORITIES):
        tag = _firm_provisional(tag)
    if key.product in RESERVES or (place.is_dynamic and any(mw and mw[1] > mw[0] for mw in wanted)):
        tag = tag.with_values(segments=tuple(map(_firm, tag.segments)))
    kind = resource.kind.upper() if resource and resource.is_dynamic else "NORMAL"
    kind = "CAPACITY" if key.product in RESERVES else kind
    return Draft(day.sc, kind, day.trade_date, flat.cells_of(tag), wanted, is_new_path=not last)


def copy_of(tag: Tag, *, source: date, target: date) -> Draft:
    """One day of a tag as it was submitted, hour ending for hour ending."""
    delivered = levels.deliveries(tag.with_values(changes=()), source)
    slots: list[flat.Megawatts | None] = []
    for hour in markettime.hours(target):
        # The repeated hour copies the one that it repeats, and HE3 of a spring day has no source.
        same = hour if hour in markettime.hours(source) else 2
        slots += (
            (_mw(d.market), _mw(d.transmission)) if (d := delivered[slot]).is_tagged else None
            for slot in markettime.slots_of_hour(source, same)
        )
    return Draft(tag.sc, tag.type, target, flat.cells_of(tag), slots)


def _missing(day: Day, key: Key, slots: Collection[int]) -> list[flat.Megawatts | None]:
    def missing(product: str) -> list[Fraction]:
        of_product = key._replace(product=product)
        pairs = zip(matching.matches(day, of_product), day.terms(of_product), strict=True)
        return [
            max(ZERO, matching.wanted_mw(match, terms) - match.tagged_mw)
            if match and slot in slots
            else ZERO
            for slot, (match, terms) in enumerate(pairs)
        ]

    own = missing(key.product)
    reserves = [[ZERO] * len(own)]
    if day.placements[key.market_id].is_dynamic:
        reserves = [missing(product) for product in (*RESERVES, REGULATION)]
    return [
        (_mw(mw if key.product == ENERGY else ZERO), _mw(mw + sum(spare)))
        if mw or any(spare)
        else None
        for mw, *spare in zip(own, *reserves, strict=True)
    ]


def _mw(value: Fraction) -> Decimal:
    return exact.rounded(value, exact.INPUT_PLACES)


def _on_last_path(last: CheckedTag) -> Tag:
    # Only a CRN allows another TSP inside CAISO, and the new tag may have none.
    cleared = {"tsp": CISO, "mo": CISO, "oasis": "", "misc": ()}
    segments = [s.model_copy(update=cleared) if is_inside(s) else s for s in last.tag.segments]
    return last.tag.with_values(segments=tuple(segments))


def _new_path(tie: Tie, direction: str, pse: str) -> Tag:
    """With no earlier tag to go by: straight from the first adjacent BA."""
    ba = next(iter(tie.adjacent_bas), "")
    points = [f"{ba}.SYS", tie.tag_point, tie.zone]
    bas = [ba, CISO]
    if direction == Direction.EXPORT:
        points, bas = points[::-1], bas[::-1]
    return Tag.model_construct(
        market_path=(MarketRow(pse=pse, product="G-F"), MarketRow(pse=pse, product="L")),
        source=Endpoint(ba=bas[0], pse=pse, point=points[0]),
        sink=Endpoint(ba=bas[1], pse=pse, point=points[2]),
        segments=tuple(
            Segment(
                tsp=owner,
                mo=CISO if owner == CISO else "",
                por=por,
                pod=pod,
                scheduling_entities=(owner,),
                product=FIRM_PRODUCTS[0],
            )
            for owner, por, pod in zip(bas, points, points[1:], strict=False)
        ),
    )


def _with_market_data(
    tag: Tag, key: Key, direction: str, priority: str, *, is_resource: bool
) -> Tag:
    values = {
        CONTRACT_TOKEN: key.contract,
        PRODUCT_TOKEN: key.product,
        RESOURCE_TOKEN: key.market_id,
    }
    values = (values if is_resource else {}) | ({PRIORITY_TOKEN: priority} if priority else {})
    misc = tuple(Token(token=token, value=value) for token, value in values.items())

    segments = list(tag.segments)
    inside = [index for index, segment in enumerate(segments) if is_inside(segment)]
    at = inside[0] if direction == Direction.IMPORT else inside[-1]
    segments[at] = segments[at].model_copy(update={"oasis": key.market_id, "misc": misc})
    market_path = tag.market_path or (MarketRow(pse=tag.source.pse),)
    return tag.with_values(segments=tuple(segments), market_path=market_path)


def _firm_provisional(tag: Tag) -> Tag:
    first, *others = tag.market_path
    return tag.with_values(market_path=(first.model_copy(update={"product": "G-FP"}), *others))


def _firm(segment: Segment) -> Segment:
    if segment.product in FIRM_PRODUCTS:
        return segment
    return segment.model_copy(update={"product": FIRM_PRODUCTS[0]})
