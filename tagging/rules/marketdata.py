"""Rules about how the market data is written. Breaking one gets the tag adjusted to zero."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from portal.masterfile.records import Direction
from tagging.rules.awards import ENERGY, PRIORITIES, RESERVES
from tagging.rules.findings import Case, Effect, Fault, rule, segment_place
from tagging.rules.legs import (
    CISO,
    CONTRACT_TOKEN,
    PRIORITY_TOKEN,
    PRODUCT_TOKEN,
    RESOURCE_TOKEN,
    has_stray_character,
    is_stacked,
)

REQUIRED_TOKENS = (CONTRACT_TOKEN, PRODUCT_TOKEN, RESOURCE_TOKEN)
PRIORITIES_BEGAN = date(2023, 7, 1)  # OP 2510 version 9.4
PROVISIONAL_PRIORITIES = ("DALPT", "DAECON", "RTLPT", "RTECON")


@rule("token-missing", Effect.ZEROED, "OP 2510 3.1.2")
def token_missing(case: Case) -> Iterator[Fault]:
    for leg in case.legs:
        missing = [token for token in REQUIRED_TOKENS if not case.segment_of(leg).value(token)]
        if missing and not leg.is_transaction:
            yield Fault(
                segment_place(leg.segment),
                f"Its Misc Info lacks {', '.join(missing)}.",
                "Put all three tokens on the CAISO segment at the intertie.",
            )


@rule("token-extra", Effect.ZEROED, "OP 2510 3.1.2")
def token_extra(case: Case) -> Iterator[Fault]:
    for leg in case.legs:
        place = segment_place(leg.segment)
        for token, count in Counter(item.token for item in case.segment_of(leg).misc).items():
            if token not in (*REQUIRED_TOKENS, PRIORITY_TOKEN):
                yield Fault(place, f"{token!r} is not a CAISO token.", "Correct it or remove it.")
            elif count > 1:
                yield Fault(place, f"{token} is given {count} times.", "Give it once.")


@rule("token-value", Effect.ZEROED, "OP 2510 3.1.2")
def token_value(case: Case) -> Iterator[Fault]:
    for place, field, value in _typed_values(case):
        if has_stray_character(value):
            yield Fault(place, f"{field} is {value!r}, with a space or quote.", "Remove it.")
    for leg in case.legs:
        if leg.product not in (ENERGY, *RESERVES) and not has_stray_character(leg.product):
            yield Fault(
                segment_place(leg.segment),
                f"{PRODUCT_TOKEN} is {leg.product!r}.",
                "Write ENGY, SPIN or NSPN, in capitals.",
            )


@rule("transaction-product", Effect.ZEROED, "OP 2510 3.1.1")
def transaction_product(case: Case) -> Iterator[Fault]:
    for leg in case.legs:
        if leg.is_transaction and leg.product in RESERVES:
            yield Fault(
                segment_place(leg.segment),
                f"A Transaction ID cannot carry {leg.product}.",
                "Tag reserves under a Resource ID.",
            )


@rule("dynamic-product", Effect.ZEROED, "OP 2510 3.1.1")
def dynamic_product(case: Case) -> Iterator[Fault]:
    for leg in case.legs:
        if case.tag.is_dynamic and leg.product in RESERVES and not leg.is_transaction:
            yield Fault(
                segment_place(leg.segment),
                f"A dynamic or pseudo-tie tag cannot name {leg.product}.",
                "Write ENGY, and add the reserve MW to the transmission profile.",
            )


@rule("priority-type", Effect.ZEROED, "OP 2510 3.1.2")
def priority_type(case: Case) -> Iterator[Fault]:
    fix = f"Give {PRIORITY_TOKEN} as exactly one of {', '.join(PRIORITIES)}."
    for leg in case.legs:
        segment = case.segment_of(leg)
        priority = segment.value(PRIORITY_TOKEN)
        if priority is None:
            if (
                case.tag.dates.last >= PRIORITIES_BEGAN
                and leg.direction == Direction.EXPORT
                and not (leg.is_transaction or leg.uses_crn)
                and segment.value(CONTRACT_TOKEN)
            ):
                yield Fault(segment_place(leg.segment), "This export states no priority.", fix)
        elif priority not in PRIORITIES and not has_stray_character(priority):
            yield Fault(segment_place(leg.segment), f"{priority!r} is not a priority.", fix)


@rule("export-product", Effect.ZEROED, "OP 2510 3.1.2")
def export_product(case: Case) -> Iterator[Fault]:
    tag = case.tag
    if tag.dates.last < PRIORITIES_BEGAN or tag.source.ba != CISO:
        return
    if any(row.product == "G-FP" or has_stray_character(row.product) for row in tag.market_path):
        return
    for leg in case.legs:
        priority = case.segment_of(leg).value(PRIORITY_TOKEN)
        if leg.direction == Direction.EXPORT and priority in PROVISIONAL_PRIORITIES:
            yield Fault(
                "market path",
                f"An export with priority {priority} is not marked as firm provisional.",
                "Use the product G-FP in the market path.",
            )


def _typed_values(case: Case) -> Iterator[tuple[str, str, str]]:
    for row in case.tag.market_path:
        yield "market path", "A PSE", row.pse
        yield "market path", "A product", row.product
    legs = {leg.segment for leg in case.legs}
    for index, segment in enumerate(case.tag.segments):
        already_denied = segment.tsp == CISO and is_stacked(segment.oasis)
        if (segment.tsp == CISO or index in legs) and not already_denied:
            yield segment_place(index), "The OASIS field", segment.oasis
        for item in segment.misc:
            yield segment_place(index), item.token, item.value


RULES = (
    token_missing,
    token_extra,
    token_value,
    transaction_product,
    dynamic_product,
    priority_type,
    export_product,
)
