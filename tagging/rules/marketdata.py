"""Rules about how the market data is written. Breaking one gets the tag adjusted to zero.

The market data is what ties a tag to its award: the market ID, product, contract and priority, in
the OASIS field and Misc Info of the segment at the intertie.
"""

import difflib
from collections import Counter
from collections.abc import Iterator
from datetime import date

from portal.masterfile.records import Direction
from tagging.rules.awards import ENERGY, PRIORITIES, RESERVES
from tagging.rules.etag import CONTRACT_TOKEN, PRIORITY_TOKEN, PRODUCT_TOKEN, RESOURCE_TOKEN
from tagging.rules.findings import Case, Effect, Objection, rule, segment_place, suggest
from tagging.rules.legs import (
    CISO,
    Leg,
    describe_stray,
    has_stray_character,
    is_inside,
    is_stacked,
    without_strays,
)

REQUIRED_TOKENS = (CONTRACT_TOKEN, PRODUCT_TOKEN, RESOURCE_TOKEN)
TOKENS = (*REQUIRED_TOKENS, PRIORITY_TOKEN)
PRIORITIES_BEGAN = date(2023, 7, 1)  # Version 9.4 of OP 2510 brought them in.
# CAISO may recall an export that has one of these priorities.
PROVISIONAL_PRIORITIES = ("DALPT", "DAECON", "RTLPT", "RTECON")


@rule("token-missing", Effect.ZEROED, "OP 2510 3.1.2", field="misc")
def token_missing(case: Case) -> Iterator[Objection]:
    """A Resource ID leg lacks CAISO_CONTRACT, CAISO_PRODUCT or CAISO_RES_ID on its own segment. The
    procedure asks for three tokens and lists four: these three are required (**Reading**).
    """
    for leg in case.legs:
        missing = [token for token in REQUIRED_TOKENS if not case.segment_of(leg).value(token)]
        if missing and not leg.is_transaction:
            typos = _misspelt_tokens(case, leg).items()
            fixes = [f"Write {token} in place of {typed!r}." for typed, token in typos]
            yield Objection(
                segment_place(leg.segment),
                f"Its Misc Info lacks {', '.join(missing)}.",
                " ".join(fixes) or "Put all three tokens on the CAISO segment at the intertie.",
            )


@rule("token-extra", Effect.ZEROED, "OP 2510 3.1.2", field="misc")
def token_extra(case: Case) -> Iterator[Objection]:
    """A leg has a token besides those three and CAISO_PRIORITY_TYPE, or has one twice."""
    for leg in case.legs:
        place = segment_place(leg.segment)
        for token, count in Counter(item.token for item in case.segment_of(leg).misc).items():
            if token not in TOKENS and token not in _misspelt_tokens(case, leg):
                fix = suggest(token, TOKENS, otherwise="Remove it.")
                yield Objection(place, f"{token!r} is not a CAISO token.", fix)
            elif count > 1:
                yield Objection(place, f"{token} is given {count} times.", "Give it once.", token)


@rule("token-value", Effect.ZEROED, "OP 2510 3.1.2", field=PRODUCT_TOKEN)
def token_value(case: Case) -> Iterator[Objection]:
    """A Misc Info, CISO OASIS or market-path value holds a quote or a space. Or the product is not
    ENGY, SPIN or NSPN. Other providers' own tokens outside CAISO are not checked (**Reading**).
    """
    reported = set()  # An ID pasted into both its fields is one mistake.
    for place, field, value in _typed_values(case):
        if has_stray_character(value) and (place, value) not in reported:
            reported.add((place, value))
            message = f"{field} is {value!r} with {describe_stray(value)}."
            yield Objection(place, message, f"Write {without_strays(value) or 'a value'}.", field)
    for leg in case.legs:
        if leg.product not in (ENERGY, *RESERVES) and not has_stray_character(leg.product):
            yield Objection(
                segment_place(leg.segment),
                f"{PRODUCT_TOKEN} is {leg.product!r}.",
                "Write ENGY, SPIN or NSPN, in capitals.",
            )


@rule("transaction-product", Effect.ZEROED, "OP 2510 3.1.1", field=PRODUCT_TOKEN)
def transaction_product(case: Case) -> Iterator[Objection]:
    """A Transaction ID carries a product other than ENGY."""
    for leg in case.legs:
        if leg.is_transaction and leg.product in RESERVES:
            yield Objection(
                segment_place(leg.segment),
                f"A Transaction ID cannot carry {leg.product}.",
                "Tag reserves under a Resource ID.",
            )


@rule("dynamic-product", Effect.ZEROED, "OP 2510 3.1.1", field=PRODUCT_TOKEN)
def dynamic_product(case: Case) -> Iterator[Objection]:
    """A dynamic or pseudo-tie tag names a product other than ENGY."""
    for leg in case.legs:
        if case.tag.is_dynamic and leg.product in RESERVES and not leg.is_transaction:
            yield Objection(
                segment_place(leg.segment),
                f"A dynamic or pseudo-tie tag cannot name {leg.product}.",
                "Write ENGY, and add the reserve MW to the transmission profile.",
            )


@rule("priority-type", Effect.ZEROED, "OP 2510 3.1.2", field=PRIORITY_TOKEN)
def priority_type(case: Case) -> Iterator[Objection]:
    """The priority is not exactly one of DAPT, DALPT, DAECON, RTPT, RTLPT and RTECON. Or, from
    2023-07-01, an export under a Resource ID with contract NONE gives none.
    """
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
                yield Objection(segment_place(leg.segment), "This export states no priority.", fix)
        elif priority not in PRIORITIES and not has_stray_character(priority):
            yield Objection(segment_place(leg.segment), f"{priority!r} is not a priority.", fix)


@rule("export-product", Effect.ZEROED, "OP 2510 3.1.2", field="Product")
def export_product(case: Case) -> Iterator[Objection]:
    """From 2023-07-01, an export sourced in CISO has priority DALPT, DAECON, RTLPT or RTECON, on
    the tag or on its award, and the first product in its market path is not G-FP.
    """
    tag = case.tag
    if tag.dates.last < PRIORITIES_BEGAN or tag.source.ba != CISO:
        return
    # The first row is the generator's. Version 1 took G-FP on any row, and never read the award.
    rows = tag.market_path[:1] if case.rule_book >= 2 else tag.market_path
    if any(row.product == "G-FP" or has_stray_character(row.product) for row in rows):
        return
    for leg in case.legs:
        if leg.direction == Direction.EXPORT and (priority := _provisional_priority(case, leg)):
            yield Objection(
                "market path",
                f"An export with priority {priority} is not marked as firm provisional.",
                "Use the product G-FP on the first row of the market path.",
            )


def _provisional_priority(case: Case, leg: Leg) -> str | None:
    """The priority, if any, for which CAISO may recall this export."""
    priorities = [case.segment_of(leg).value(PRIORITY_TOKEN)]
    if case.rule_book >= 2:
        priorities += (terms.priority for _, terms in case.awarded(leg))
    return next((priority for priority in priorities if priority in PROVISIONAL_PRIORITIES), None)


def _misspelt_tokens(case: Case, leg: Leg) -> dict[str, str]:
    """Map each misspelt token to the required one that was meant.

    The extra token and the missing one are then reported as one mistake, and not as two.
    """
    if leg.is_transaction:
        return {}
    given = [item.token for item in case.segment_of(leg).misc]
    absent = [token for token in REQUIRED_TOKENS if token not in given]
    meant = {}
    for typed in given:
        if typed in TOKENS:
            continue
        if near := difflib.get_close_matches(typed.upper(), absent, n=1, cutoff=0.8):
            meant[typed] = near[0]
    return meant


def _typed_values(case: Case) -> Iterator[tuple[str, str, str]]:
    """Yield the place, field and value of everything that CAISO reads exactly as it is typed."""
    for row in case.tag.market_path:
        yield "market path", "PSE", row.pse
        yield "market path", "Product", row.product
    transactions = {leg.segment for leg in case.legs if leg.is_transaction}
    for index, segment in enumerate(case.tag.segments):
        already_denied = segment.tsp == CISO and is_stacked(segment.oasis)
        for item in segment.misc:
            if item.token in TOKENS or is_inside(segment):  # Other TSPs have other tokens.
                yield segment_place(index), item.token, item.value
        if (segment.tsp == CISO or index in transactions) and not already_denied:
            yield segment_place(index), "OASIS", segment.oasis


RULES = (
    token_missing,
    token_extra,
    token_value,
    transaction_product,
    dynamic_product,
    priority_type,
    export_product,
)
