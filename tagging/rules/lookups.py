"""Rules that compare the market data with the Master File and the awards."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime

from portal import markettime
from portal.exact import ZERO, Fraction, fraction, quantity_text
from portal.masterfile.records import NO_CONTRACT, Crn, Resource
from tagging.rules import levels
from tagging.rules.awards import ENERGY, RESERVES
from tagging.rules.etag import CONTRACT_TOKEN, RESOURCE_TOKEN
from tagging.rules.findings import Case, Effect, Fault, rule, segment_place, suggest
from tagging.rules.legs import Leg, has_stray_character, is_stacked
from tagging.rules.marketdata import REQUIRED_TOKENS


@rule("unknown-resource", Effect.ZEROED, "OP 2510 3.1.2", field=RESOURCE_TOKEN)
def unknown_resource(case: Case) -> Iterator[Fault]:
    """On some date of the tag, the Resource ID is not an approved resource of its SC."""
    tag = case.tag
    for leg in case.legs:
        if case.names_resource(leg) and not case.resources(leg):
            day = next(
                d for d in tag.days if not case.master_file.resource(tag.sc, leg.market_id, d)
            )
            yield Fault(
                segment_place(leg.segment),
                f"{leg.market_id!r} is not an approved resource of {tag.sc} on {day}.",
                _fix_for_resource(case, leg.market_id, day),
            )


@rule("unknown-transaction", Effect.ZEROED, "OP 2510 3.1.4", field="OASIS")
def unknown_transaction(case: Case) -> Iterator[Fault]:
    """The SC has no award with this Transaction ID on the tag's dates, though its HASP results are
    in for the tag's first hour.
    """
    for leg in _unawarded_transactions(case):
        if _hasp_is_in(case):
            yield Fault(
                segment_place(leg.segment),
                f"{case.tag.sc} has no award for {leg.market_id!r} on the tag's dates.",
                suggest(
                    leg.market_id,
                    case.awards.market_ids(case.tag.days[0]),
                    otherwise="Copy the Transaction ID exactly as you bid it.",
                ),
            )


@rule("no-award", Effect.WARNING, "OP 2510 3.1.5", field="OASIS")
def no_award(case: Case) -> Iterator[Fault]:
    """No award is loaded for its market ID, product and contract."""
    for leg in case.legs:
        awards = (a for day in case.tag.days for a in case.awards.on(day, leg.market_id))
        if not any(award.key == leg.key for award in awards) and _could_have_award(case, leg):
            yield Fault(
                segment_place(leg.segment),
                f"No {leg.product} award is loaded for {leg.market_id}, contract {leg.contract}.",
                "Once the market publishes, make the tag match the award.",
            )


@rule("wrong-intertie", Effect.ZEROED, "OP 2510 3.1.1 and 3.1.2", field=RESOURCE_TOKEN)
def wrong_intertie(case: Case) -> Iterator[Fault]:
    """Its intertie is not the resource's on that date, alternates included, or not that of the
    Transaction ID's award.
    """
    for leg in case.legs:
        for day, intertie, _ in _placements(case, leg):
            if leg.intertie and intertie != leg.intertie:
                tie = case.master_file.ties_on(day).get(intertie)
                yield Fault(
                    segment_place(leg.segment),
                    f"{leg.market_id} is on {intertie} on {day}, but is tagged at {leg.intertie}.",
                    f"Tag it at {tie.tag_point if tie else intertie}.",
                )
                break


@rule("wrong-direction", Effect.ZEROED, "OP 2510 3.1.2", field=RESOURCE_TOKEN)
def wrong_direction(case: Case) -> Iterator[Fault]:
    """Its direction is not the resource's, or not that of the Transaction ID's award."""
    for leg in case.legs:
        for day, _, direction in _placements(case, leg):
            if direction != leg.direction:
                yield Fault(
                    segment_place(leg.segment),
                    f"{leg.market_id} is an {direction} on {day}, but this is an {leg.direction}.",
                    f"Use an {leg.direction} ID, or reverse the path.",
                )
                break


@rule("unknown-crn", Effect.ZEROED, "OP 2510 3.1.2", field=CONTRACT_TOKEN)
def unknown_crn(case: Case) -> Iterator[Fault]:
    """The contract is neither NONE nor a CRN of the SC for that intertie, direction and date."""
    for leg in case.legs:
        can_look_up = leg.uses_crn and leg.intertie and not has_stray_character(leg.contract)
        if can_look_up and not case.crns(leg) and not is_misplaced(case, leg):
            own = (crn.name for crn in case.master_file.of(case.tag.sc, Crn))
            yield Fault(
                segment_place(leg.segment),
                f"{leg.contract!r} is not a CRN of {case.tag.sc} for an {leg.direction} at "
                f"{leg.intertie} on every date of the tag.",
                suggest(
                    leg.contract,
                    [NO_CONTRACT, *own],
                    otherwise="Name your CRN as registered, or NONE for market transmission.",
                ),
            )


@rule("crn-limit", Effect.ZEROED, "OP 2510 3.1.1", field=CONTRACT_TOKEN)
def crn_limit(case: Case) -> Iterator[Fault]:
    """At some instant its market level, with those of the counting tags submitted earlier on the
    CRN, passes the CRN's limit. A SPIN or NSPN tag uses its transmission instead.
    """
    for leg in case.legs:
        if not (leg.uses_crn and (crns := case.crns(leg))):
            continue
        for at, own, total in _use_of_crn(case, leg):
            if own and total > (limit := fraction(crns[markettime.trade_date(at)].limit_mw)):
                yield Fault(
                    segment_place(leg.segment),
                    f"At {markettime.pacific_text(at)} it brings {leg.contract} to "
                    f"{quantity_text(total)} MW, past its limit of {quantity_text(limit)} MW.",
                    "Lower it, and tag the rest on market transmission.",
                )
                break


@rule("wrong-type", Effect.REVIEW, "OP 2510 3.1.1", field="type")
def wrong_type(case: Case) -> Iterator[Fault]:
    """It is DYNAMIC or PSEUDO_TIE and the resource is of another kind, or the reverse. Emergency
    tags are exempt.
    """
    if case.tag.is_emergency:
        return
    kind = case.tag.type.lower() if case.tag.is_dynamic else "static"
    for leg in case.legs:
        for resource in case.resources(leg):
            if resource.kind != kind:
                yield Fault(
                    "type",
                    f"It is {case.tag.type}, but {leg.market_id} is registered as {resource.kind}.",
                    "Use the tag type that matches the resource.",
                )


def _fix_for_resource(case: Case, typed: str, day: date) -> str:
    if case.master_file.is_transaction_id(typed) and typed in case.awards.market_ids(day):
        return "It is a Transaction ID. Put it in the OASIS field, and name no CRN."
    own = (r.name for r in case.master_file.of(case.tag.sc, Resource) if day in r.dates)
    return suggest(typed, own, otherwise="Check it against the Master File, or register it.")


def _could_have_award(case: Case, leg: Leg) -> bool:
    """Whether the leg is sound enough that a missing award is news."""
    if leg.is_transaction:
        is_unawarded = leg in _unawarded_transactions(case)
        return is_unawarded and leg.product == ENERGY and not _hasp_is_in(case)
    return (
        bool(case.resources(leg))
        and leg.product in ((ENERGY,) if case.tag.is_dynamic else (ENERGY, *RESERVES))
        and all(map(case.segment_of(leg).value, REQUIRED_TOKENS))
        and (not leg.uses_crn or bool(case.crns(leg)))
    )


def is_misplaced(case: Case, leg: Leg) -> bool:
    """Whether the leg gets `wrong-intertie` or `wrong-direction`."""
    return any(place[1:] != (leg.intertie, leg.direction) for place in _placements(case, leg))


def _hasp_is_in(case: Case) -> bool:
    return case.awards.has_hasp_results(markettime.floor(case.tag.blocks[0].start, markettime.HOUR))


def _unawarded_transactions(case: Case) -> Iterator[Leg]:
    for leg in case.legs:
        malformed = has_stray_character(leg.market_id) or is_stacked(leg.market_id)
        if leg.is_transaction and not malformed and not _placements(case, leg):
            yield leg


def _placements(case: Case, leg: Leg) -> list[tuple[date, str, str]]:
    """Each day's intertie and direction: from the Master File, or a Transaction ID's award."""
    days = case.tag.days
    if leg.is_transaction:
        awards = ((day, award) for day in days for award in case.awards.on(day, leg.market_id))
        placed = ((day, terms) for day, award in awards for terms in award.distinct)
        return sorted({(day, t.intertie, t.direction) for day, t in placed if t.intertie})
    return [
        (day, case.master_file.intertie_of(resource, day), resource.direction)
        for day, resource in zip(days, case.resources(leg), strict=False)
    ]


def _use_of_crn(case: Case, leg: Leg) -> Iterator[tuple[datetime, Fraction, Fraction]]:
    """This tag's MW and the total on its CRN, wherever either or the trade date changes."""

    def right(other: Leg) -> tuple[str, str, str]:
        return other.contract, other.intertie, other.direction

    sharing = [
        other
        for other in case.earlier_on_crns
        if other.tag.dates.overlaps(case.tag.dates) and right(leg) in map(right, other.legs)
    ]
    moves: dict[datetime, list[tuple[Case, Fraction]]] = defaultdict(list)
    start, stop = case.tag.blocks[0].start, case.tag.blocks[-1].stop
    for user in (case, *sharing):
        # Reserves hold their transmission whether or not energy flows. Version 1 overlooked that.
        holds_transmission = case.rule_book >= 2 and any(
            own.product in RESERVES for own in user.legs if right(own) == right(leg)
        )
        for step in levels.steps_within(user.tag, start, stop):
            used = step.levels.transmission if holds_transmission else step.levels.market
            moves[step.start].append((user, used))
            moves[step.stop].append((user, -used))
    own = total = ZERO
    for at in sorted({*moves, *map(markettime.day_start, case.tag.days)}):
        for user, mw in moves[at]:
            total += mw
            own += mw if user is case else ZERO
        yield at, own, total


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
