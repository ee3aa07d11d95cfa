"""Rules that compare the market data with the Master File and the awards."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from portal import markettime
from portal.exact import ZERO, Fraction, fraction, quantity_text
from portal.masterfile.records import NO_CONTRACT, Crn, Resource
from tagging.rules import levels
from tagging.rules.awards import ENERGY, RESERVES
from tagging.rules.etag import CONTRACT_TOKEN, RESOURCE_TOKEN
from tagging.rules.findings import Case, Effect, Objection, Reads, rule, segment_place, suggest
from tagging.rules.legs import Leg, has_stray_character, is_stacked
from tagging.rules.marketdata import REQUIRED_TOKENS


class _DayPlacement(NamedTuple):
    """Where a market ID is meant to flow on one trade date."""

    day: date
    intertie: str
    direction: str


class _CrnUse(NamedTuple):
    """The MW on a CRN from some instant until they next change."""

    start: datetime
    this_tag_mw: Fraction
    total_mw: Fraction


@rule(
    "unknown-resource", Effect.ZEROED, "OP 2510 3.1.2", field=RESOURCE_TOKEN, reads=Reads.OTHER_IDS
)
def unknown_resource(case: Case) -> Iterator[Objection]:
    """On some date of the tag, the Resource ID is not an approved resource of its SC."""
    tag = case.tag
    for leg in case.legs:
        if case.names_resource(leg) and not case.resources(leg):
            day = _first_day_without_resource(case, leg)
            yield Objection(
                segment_place(leg.segment),
                f"{leg.market_id!r} is not an approved resource of {tag.sc} on {day}.",
                _fix_for_resource(case, leg.market_id, day),
            )


@rule("unknown-transaction", Effect.ZEROED, "OP 2510 3.1.4", field="OASIS")
def unknown_transaction(case: Case) -> Iterator[Objection]:
    """The SC has no award with this Transaction ID on the tag's dates, though its HASP results are
    in for the tag's first hour.
    """
    for leg in _unawarded_transactions(case):
        if _hasp_is_in(case):
            yield Objection(
                segment_place(leg.segment),
                f"{case.tag.sc} has no award for {leg.market_id!r} on the tag's dates.",
                suggest(
                    leg.market_id,
                    case.awards.market_ids(case.tag.days[0]),
                    otherwise="Copy the Transaction ID exactly as you bid it.",
                ),
            )


@rule("no-award", Effect.WARNING, "OP 2510 3.1.5", field="OASIS")
def no_award(case: Case) -> Iterator[Objection]:
    """No award is loaded for its market ID, product and contract."""
    for leg in case.legs:
        if not _has_award(case, leg) and _could_have_award(case, leg):
            yield Objection(
                segment_place(leg.segment),
                f"No {leg.product} award is loaded for {leg.market_id}, contract {leg.contract}.",
                "Once the market publishes, make the tag match the award.",
            )


@rule(
    "wrong-intertie",
    Effect.ZEROED,
    "OP 2510 3.1.1 and 3.1.2",
    field=RESOURCE_TOKEN,
    reads=Reads.OTHER_TAG_POINTS,
)
def wrong_intertie(case: Case) -> Iterator[Objection]:
    """Its intertie is not the resource's on that date, alternates included, or not that of the
    Transaction ID's award.
    """
    for leg in case.legs:
        for day, intertie, _ in _placements(case, leg):
            if leg.intertie and intertie != leg.intertie:
                tie = case.master_file.ties_on(day).get(intertie)
                yield Objection(
                    segment_place(leg.segment),
                    f"{leg.market_id} is on {intertie} on {day}, but is tagged at {leg.intertie}.",
                    f"Tag it at {tie.tag_point if tie else intertie}.",
                )
                break


@rule("wrong-direction", Effect.ZEROED, "OP 2510 3.1.2", field=RESOURCE_TOKEN)
def wrong_direction(case: Case) -> Iterator[Objection]:
    """Its direction is not the resource's, or not that of the Transaction ID's award."""
    for leg in case.legs:
        for day, _, direction in _placements(case, leg):
            if direction != leg.direction:
                yield Objection(
                    segment_place(leg.segment),
                    f"{leg.market_id} is an {direction} on {day}, but this is an {leg.direction}.",
                    f"Use an {leg.direction} ID, or reverse the path.",
                )
                break


@rule("unknown-crn", Effect.ZEROED, "OP 2510 3.1.2", field=CONTRACT_TOKEN, reads=Reads.OTHER_IDS)
def unknown_crn(case: Case) -> Iterator[Objection]:
    """The contract is neither NONE nor a CRN of the SC for that intertie, direction and date."""
    for leg in case.legs:
        can_look_up = leg.uses_crn and leg.intertie and not has_stray_character(leg.contract)
        if can_look_up and not case.crns(leg) and not is_misplaced(case, leg):
            registered = (crn.name for crn in case.master_file.of(case.tag.sc, Crn))
            yield Objection(
                segment_place(leg.segment),
                f"{leg.contract!r} is not a CRN of {case.tag.sc} for an {leg.direction} at "
                f"{leg.intertie} on every date of the tag.",
                suggest(
                    leg.contract,
                    [NO_CONTRACT, *registered],
                    otherwise="Name your CRN as registered, or NONE for market transmission.",
                ),
            )


@rule("crn-limit", Effect.ZEROED, "OP 2510 3.1.1", field=CONTRACT_TOKEN)
def crn_limit(case: Case) -> Iterator[Objection]:
    """At some instant its market level, with those of the counting tags submitted earlier on the
    CRN, passes the CRN's limit. A SPIN or NSPN tag uses its transmission instead.
    """
    for leg in case.legs:
        crns = case.crns(leg) if leg.uses_crn else {}
        if not crns:
            continue
        for use in _use_of_crn(case, leg):
            if not use.this_tag_mw:
                continue
            limit = fraction(crns[markettime.trade_date(use.start)].limit_mw)
            if use.total_mw > limit:
                yield Objection(
                    segment_place(leg.segment),
                    f"At {markettime.pacific_text(use.start)} it brings {leg.contract} to "
                    f"{quantity_text(use.total_mw)} MW, "
                    f"past its limit of {quantity_text(limit)} MW.",
                    "Lower it, and tag the rest on market transmission.",
                )
                break


@rule("wrong-type", Effect.REVIEW, "OP 2510 3.1.1", field="type")
def wrong_type(case: Case) -> Iterator[Objection]:
    """It is DYNAMIC or PSEUDO_TIE and the resource is of another kind, or the reverse. Emergency
    tags are exempt.
    """
    if case.tag.is_emergency:
        return
    kind = case.tag.type.lower() if case.tag.is_dynamic else "static"
    for leg in case.legs:
        for resource in case.resources(leg):
            if resource.kind != kind:
                yield Objection(
                    "type",
                    f"It is {case.tag.type}, but {leg.market_id} is registered as {resource.kind}.",
                    "Use the tag type that matches the resource.",
                )


def _first_day_without_resource(case: Case, leg: Leg) -> date:
    sc, days = case.tag.sc, case.tag.days
    return next(day for day in days if not case.master_file.resource(sc, leg.market_id, day))


def _fix_for_resource(case: Case, typed: str, day: date) -> str:
    if case.master_file.is_transaction_id(typed) and typed in case.awards.market_ids(day):
        return "It is a Transaction ID. Put it in the OASIS field, and name no CRN."
    resources = case.master_file.of(case.tag.sc, Resource)
    names = (resource.name for resource in resources if day in resource.dates)
    return suggest(typed, names, otherwise="Check it against the Master File, or register it.")


def _has_award(case: Case, leg: Leg) -> bool:
    return any(
        award.key == leg.key
        for day in case.tag.days
        for award in case.awards.on(day, leg.market_id)
    )


def _could_have_award(case: Case, leg: Leg) -> bool:
    """Whether a missing award is worth a warning, as no other rule finds fault with the leg."""
    if leg.is_transaction:
        is_unawarded = leg in _unawarded_transactions(case)
        return is_unawarded and leg.product == ENERGY and not _hasp_is_in(case)
    allowed_products = (ENERGY,) if case.tag.is_dynamic else (ENERGY, *RESERVES)
    return (
        bool(case.resources(leg))
        and leg.product in allowed_products
        and all(map(case.segment_of(leg).value, REQUIRED_TOKENS))
        and (not leg.uses_crn or bool(case.crns(leg)))
    )


def is_misplaced(case: Case, leg: Leg) -> bool:
    """Whether the leg gets `wrong-intertie` or `wrong-direction`."""
    return any(
        placement.intertie != leg.intertie or placement.direction != leg.direction
        for placement in _placements(case, leg)
    )


def _hasp_is_in(case: Case) -> bool:
    first_hour = markettime.floor(case.tag.blocks[0].start, markettime.HOUR)
    return case.awards.has_hasp_results(first_hour)


def _unawarded_transactions(case: Case) -> Iterator[Leg]:
    for leg in case.legs:
        malformed = has_stray_character(leg.market_id) or is_stacked(leg.market_id)
        if leg.is_transaction and not malformed and not _placements(case, leg):
            yield leg


def _placements(case: Case, leg: Leg) -> list[_DayPlacement]:
    """The Master File places a Resource ID. A Transaction ID is placed only by its awards."""
    if not leg.is_transaction:
        return [
            _DayPlacement(day, case.master_file.intertie_of(resource, day), resource.direction)
            for day, resource in zip(case.tag.days, case.resources(leg), strict=False)
        ]
    placements = set()
    for day in case.tag.days:
        for award in case.awards.on(day, leg.market_id):
            for terms in award.distinct:
                if terms.intertie:
                    placements.add(_DayPlacement(day, terms.intertie, terms.direction))
    return sorted(placements)


def _use_of_crn(case: Case, leg: Leg) -> Iterator[_CrnUse]:
    """Yield the use of the leg's CRN at each instant when it changes.

    Each midnight is included too, as the CRN may have another limit on the next trade date.
    """
    this_tag = _changes_in_use(case, leg, holders=[case])
    earlier = [other for other in case.earlier_on_crns if other.tag.dates.overlaps(case.tag.dates)]
    other_tags = _changes_in_use(case, leg, holders=earlier)
    midnights = map(markettime.day_start, case.tag.days)
    this_tag_mw = other_tags_mw = ZERO
    for instant in sorted({*this_tag, *other_tags, *midnights}):
        this_tag_mw += this_tag.get(instant, ZERO)
        other_tags_mw += other_tags.get(instant, ZERO)
        yield _CrnUse(instant, this_tag_mw, this_tag_mw + other_tags_mw)


def _changes_in_use(case: Case, leg: Leg, *, holders: list[Case]) -> dict[datetime, Fraction]:
    """The MW by which the holders' use of the leg's CRN rises or falls, while this tag runs."""
    start, stop = case.tag.blocks[0].start, case.tag.blocks[-1].stop
    changes: dict[datetime, Fraction] = defaultdict(Fraction)
    for holder in holders:
        legs_on_crn = [other for other in holder.legs if _is_on_same_right(other, leg)]
        if not legs_on_crn:
            continue
        # Reserves hold their transmission whether or not energy flows. Version 1 overlooked that.
        has_reserves = any(other.product in RESERVES for other in legs_on_crn)
        holds_transmission = has_reserves and case.rule_book >= 2
        for step in levels.steps_within(holder.tag, start, stop):
            used = step.levels.transmission if holds_transmission else step.levels.market
            changes[step.start] += used
            changes[step.stop] -= used
    return changes


def _is_on_same_right(leg: Leg, other: Leg) -> bool:
    """One CRN has a separate limit for each intertie and direction."""
    return (
        leg.contract == other.contract
        and leg.intertie == other.intertie
        and leg.direction == other.direction
    )


RULES = (
    unknown_resource,
    unknown_transaction,
    wrong_intertie,
    wrong_direction,
    unknown_crn,
    crn_limit,
    wrong_type,
    no_award,
)
