"""The rule that a tag says one thing only about each of its market ID, product and contract."""

from collections.abc import Iterator

from tagging.rules import lookups
from tagging.rules.awards import ENERGY, RESERVES
from tagging.rules.etag import CONTRACT_TOKEN, PRODUCT_TOKEN, RESOURCE_TOKEN, Segment
from tagging.rules.findings import Case, Effect, Objection, rule, segment_place
from tagging.rules.legs import CISO, Leg, has_stray_character, is_inside, is_stacked
from tagging.rules.marketdata import REQUIRED_TOKENS


@rule("conflicting-market-data", Effect.ZEROED, "OP 2510 3.1.1 and 3.1.4", field="OASIS", since=2)
def conflicting_market_data(case: Case) -> Iterator[Objection]:
    """A leg's OASIS field names another of the SC's market IDs than its Misc Info does. Or another
    segment inside CAISO gives a market ID, product or contract that is no leg's. Or a wheel's two
    legs name different products (**Reading**).
    """
    sound_legs = [leg for leg in case.legs if _is_sound(case, leg)]
    for leg in sound_legs:
        oasis = case.segment_of(leg).oasis
        if oasis != leg.market_id and _is_own_market_id(case, oasis):
            yield Objection(
                segment_place(leg.segment),
                f"Its OASIS field names {oasis}, but its Misc Info names {leg.market_id}.",
                "Write the ID of your award in both.",
            )
    # Where a leg's own data is at fault, the rest of the tag may be what its author meant.
    if case.legs and sound_legs == case.legs:
        yield from _on_other_segments(case)
        yield from _between_legs(case)


def _on_other_segments(case: Case) -> Iterator[Objection]:
    segments_of_legs = {leg.segment for leg in case.legs}
    for index, segment in enumerate(case.tag.segments):
        if index in segments_of_legs or not is_inside(segment):
            continue
        if disagreements := _values_of_no_leg(case, segment):
            listed = " and ".join(f"{field} {value}" for field, value in disagreements)
            first_field, _ = disagreements[0]
            yield Objection(
                segment_place(index),
                f"It gives {listed}, unlike the segment at the intertie.",
                "Remove the market data from this segment, or make it the same.",
                first_field,
            )


def _values_of_no_leg(case: Case, segment: Segment) -> list[tuple[str, str]]:
    """Each field of the segment that disagrees with every leg, with its value."""
    market_ids = {leg.market_id for leg in case.legs}
    allowed = {
        "OASIS": market_ids,
        RESOURCE_TOKEN: market_ids,
        PRODUCT_TOKEN: {leg.product for leg in case.legs},
        CONTRACT_TOKEN: {leg.contract for leg in case.legs},
    }
    given = [(item.token, item.value) for item in segment.misc if item.token in REQUIRED_TOKENS]
    if _oasis_is_a_market_id(case, segment):
        given.insert(0, ("OASIS", segment.oasis))
    return [
        (field, value)
        for field, value in given
        if value and value not in allowed[field] and not has_stray_character(value)
    ]


def _between_legs(case: Case) -> Iterator[Objection]:
    """Only one product type can appear on a tag."""
    first, *others = case.legs
    for leg in others:
        if leg.product != first.product:
            yield Objection(
                segment_place(leg.segment),
                f"Its product is {leg.product}, but that of the other leg is {first.product}.",
                "Submit a separate tag for each product.",
                PRODUCT_TOKEN,
            )


def _is_sound(case: Case, leg: Leg) -> bool:
    """Whether no other rule finds fault with the leg's market ID, product or contract."""
    if leg.is_transaction:
        has_known_id = not (has_stray_character(leg.market_id) or is_stacked(leg.market_id))
    else:
        has_every_token = all(map(case.segment_of(leg).value, REQUIRED_TOKENS))
        has_known_id = has_every_token and bool(case.resources(leg))
    may_carry_reserves = not (leg.is_transaction or case.tag.is_dynamic)
    return (
        has_known_id
        and (leg.product == ENERGY or (leg.product in RESERVES and may_carry_reserves))
        and (not leg.uses_crn or bool(case.crns(leg)))
        and not lookups.is_misplaced(case, leg)
    )


def _oasis_is_a_market_id(case: Case, segment: Segment) -> bool:
    """The field may also hold a plain reservation number, which conflicts with nothing."""
    oasis = segment.oasis
    looks_like_one = segment.tsp == CISO and "-" in oasis and not is_stacked(oasis)
    return looks_like_one or _is_own_market_id(case, oasis)


def _is_own_market_id(case: Case, name: str) -> bool:
    """Whether the SC has a resource or an award with that ID on one of the tag's dates."""
    return any(
        case.master_file.resource(case.tag.sc, name, day) or case.awards.on(day, name)
        for day in case.tag.days
    )


RULES = (conflicting_market_data,)
