"""Rules about the physical path and the profile. Breaking one gets the tag denied."""

import itertools
from collections.abc import Iterator
from datetime import datetime

from portal import markettime
from portal.exact import quantity_text
from tagging.rules.awards import ENERGY, RESERVES
from tagging.rules.ends import cisosys_segment, cisosys_unregistered
from tagging.rules.etag import CONTRACT_TOKEN
from tagging.rules.findings import Case, Effect, Objection, Reads, rule, segment_place, suggest
from tagging.rules.legs import CISO, Leg, is_inside, is_stacked

FIRM_PRODUCTS = ("7-F", "7-FN")


@rule("not-interchange", Effect.DENIED, "OP 2510 3.1.1", field="segments")
def not_interchange(case: Case) -> Iterator[Objection]:
    """No segment is inside CAISO; or the source, the sink and every segment are."""
    tag = case.tag
    inside = [is_inside(segment) for segment in tag.segments]
    if not any(inside) and not any(CISO in segment.entities for segment in tag.segments):
        yield Objection(
            "path", "No segment is inside CAISO.", "Add the segment that CISO schedules."
        )
    elif all(inside) and tag.source.ba == tag.sink.ba == CISO:
        yield Objection("path", "The path never leaves CAISO.", "Do not tag a trade within CAISO.")


@rule("ciso-as-pse", Effect.DENIED, "OP 2510 3.1.4", field="pse")
def ciso_as_pse(case: Case) -> Iterator[Objection]:
    """A source or sink in CISO names CISO as its PSE."""
    for place, end in case.tag.ends:
        if end.ba == end.pse == CISO:
            yield Objection(place, f"The {place} names CISO as its PSE.", "Use your own PSE code.")


@rule("path-broken", Effect.DENIED, "OP 2510 3.1.4", field="por")
def path_broken(case: Case) -> Iterator[Objection]:
    """A segment does not start where the one before it ends. Letter case does not matter."""
    for index, (previous, following) in enumerate(itertools.pairwise(case.tag.segments)):
        if previous.pod.casefold() != following.por.casefold():
            yield Objection(
                segment_place(index + 1),
                f"It starts at {following.por!r}, but the segment before ends at {previous.pod!r}.",
                "Make each POR the POD of the segment before.",
            )


@rule("scheduling-entity", Effect.DENIED, "OP 2510 3.1.4", field="scheduling_entities")
def scheduling_entity(case: Case) -> Iterator[Objection]:
    """A segment has two or more scheduling entities. Or it has none, though its TSP is CISO or it
    is next to CAISO.
    """
    adjacent = {leg.adjacent for leg in case.crossings}
    for index, segment in enumerate(case.tag.segments):
        count = len(segment.entities)
        if count > 1 or (count == 0 and (segment.tsp == CISO or index in adjacent)):
            yield Objection(
                segment_place(index),
                f"It has {count or 'no'} scheduling entities.",
                "Name exactly one: the BA that the segment lies in.",
            )


@rule("unknown-intertie", Effect.DENIED, "OP 2510 3.1.4", field="por", reads=Reads.OTHER_TAG_POINTS)
def unknown_intertie(case: Case) -> Iterator[Objection]:
    """The path crosses CAISO's boundary at a point that is no intertie's tag point."""
    for leg in case.crossings:
        if not leg.intertie and (leg in case.legs or _has_known_sides(case, leg)):
            yield Objection(
                segment_place(leg.segment),
                f"The path crosses into or out of CAISO at {leg.point!r}, which is no intertie.",
                _fix_for_point(case, leg.point),
                "por" if leg.adjacent < leg.segment else "pod",
            )


@rule("adjacent-ba", Effect.DENIED, "OP 2510 3.1.4", field="scheduling_entities")
def adjacent_ba(case: Case) -> Iterator[Objection]:
    """The BA on the row next to CAISO is not one of that intertie's."""
    tag = case.tag
    for leg in case.legs:
        if leg.adjacent < 0:
            place, bas = "source", [tag.source.ba]
        elif leg.adjacent == len(tag.segments):
            place, bas = "sink", [tag.sink.ba]
        else:
            place, bas = segment_place(leg.adjacent), tag.segments[leg.adjacent].entities
        tie = case.tie_of(leg)
        if tie and len(bas) == 1 and bas[0] not in tie.adjacent_bas:
            yield Objection(
                place,
                f"{bas[0]!r} does not border CAISO at {tie.code}.",
                f"Name {' or '.join(tie.adjacent_bas)} on the row next to CISO.",
            )


@rule("tsp", Effect.DENIED, "OP 2510 3.1.4", field="tsp")
def tsp(case: Case) -> Iterator[Objection]:
    """A segment inside CAISO has another TSP, and the tag names no CRN. Or CISO is the TSP of an
    outside segment that is not among its dedicated rights.
    """
    if not any(map(is_inside, case.tag.segments)):
        return
    may_have_crn = any(leg.uses_crn or _lacks_contract(case, leg) for leg in case.legs)
    rights = {(por.casefold(), pod.casefold()) for por, pod in case.master_file.dedicated_rights}
    for index, segment in enumerate(case.tag.segments):
        if is_inside(segment):
            if segment.tsp != CISO and case.legs and not may_have_crn:
                yield Objection(
                    segment_place(index),
                    f"It is inside CAISO, but its TSP is {segment.tsp!r} and no CRN is named.",
                    "Name CISO as the TSP, or name your CRN.",
                )
        elif segment.tsp == CISO and (segment.por.casefold(), segment.pod.casefold()) not in rights:
            yield Objection(
                segment_place(index),
                "CISO is its TSP, but it is outside CAISO and CAISO holds no rights on it.",
                "Name the provider of that transmission.",
            )


@rule("market-operator", Effect.DENIED, "OP 2510 3.1.4", field="mo")
def market_operator(case: Case) -> Iterator[Objection]:
    """A segment whose TSP is CISO does not have CISO as its MO."""
    for index, segment in enumerate(case.tag.segments):
        if segment.tsp == CISO and segment.mo != CISO:
            yield Objection(
                segment_place(index), "Its TSP is CISO, but its MO is not.", "Set MO CISO."
            )


@rule("stacked-ids", Effect.DENIED, "OP 2510 3.1.4", field="OASIS")
def stacked_ids(case: Case) -> Iterator[Objection]:
    """A CISO OASIS field holds more than one ID, split by a comma, semicolon, slash or space."""
    for index, segment in enumerate(case.tag.segments):
        if segment.tsp == CISO and is_stacked(segment.oasis):
            yield Objection(
                segment_place(index),
                f"Its OASIS field holds more than one ID: {segment.oasis!r}.",
                "Submit a separate tag for each ID.",
            )


@rule("energy-exceeds-transmission", Effect.DENIED, "OP 2510 3.1.4", field="energy_mw")
def energy_exceeds_transmission(case: Case) -> Iterator[Objection]:
    """At some time its energy is above its transmission. Dynamic and pseudo-tie tags are exempt."""
    if case.tag.is_dynamic:
        return
    for step in case.steps:
        if step.levels.market > step.levels.transmission:
            yield Objection(
                "profile",
                f"At {markettime.pacific_text(step.start)} it has "
                f"{quantity_text(step.levels.market)} MW of energy on "
                f"{quantity_text(step.levels.transmission)} MW of transmission.",
                "Raise the transmission profile, or lower the energy.",
            )
            return


@rule("reserve-not-firm", Effect.DENIED, "OP 2510 3.1.1", field="product")
def reserve_not_firm(case: Case) -> Iterator[Objection]:
    """A SPIN or NSPN tag, or a dynamic tag in an hour with a SPIN, NSPN or REGU award
    (**Reading**), has a segment that is not 7-F or 7-FN (the codes are **Unchecked**).
    """
    if not _carries_reserves(case):
        return
    for index, segment in enumerate(case.tag.segments):
        if segment.product not in FIRM_PRODUCTS:
            yield Objection(
                segment_place(index),
                f"It carries reserves on {segment.product!r}, which is not firm transmission.",
                f"Use {' or '.join(FIRM_PRODUCTS)} on every segment.",
            )


def _fix_for_point(case: Case, point: str) -> str:
    """Word the fix for an unknown point, which may be an intertie's former name."""
    first_day = case.tag.dates.first
    for code, timeline in case.master_file.tie_timelines.items():
        for dates, values in timeline.periods:
            if dates.first <= first_day and values["tag_point"].casefold() == point.casefold():
                return f"On {first_day}, {code} is tagged as {case.ties[code].tag_point}."
    return suggest(
        point,
        (tie.tag_point for tie in case.ties.values()),
        otherwise="Use the tag point of the intertie that you were awarded.",
    )


def _has_known_sides(case: Case, leg: Leg) -> bool:
    """Whether both sides of a crossing have one scheduling entity. If not, another rule says so."""
    return all(
        len(segment.entities) == 1
        for index, segment in enumerate(case.tag.segments)
        if index in (leg.segment, leg.adjacent)
    )


def _lacks_contract(case: Case, leg: Leg) -> bool:
    """Whether the contract is missing. Another rule says so, and a CRN may have been meant."""
    return not leg.is_transaction and not case.segment_of(leg).value(CONTRACT_TOKEN)


def _carries_reserves(case: Case) -> bool:
    tag = case.tag
    if any(leg.product in RESERVES for leg in case.legs):
        return True
    # A dynamic tag names only ENGY, so its reserves show only in its resource's awards.
    return tag.is_dynamic and not set(_hours_with_reserve_awards(case)).isdisjoint(tag.hours)


def _hours_with_reserve_awards(case: Case) -> Iterator[datetime]:
    for leg, day in itertools.product(case.legs, case.tag.days):
        for award in case.awards.on(day, leg.market_id):
            if award.key.product == ENERGY:
                continue
            for start, terms in award.intervals():
                if terms.scheduled:
                    yield markettime.floor(start, markettime.HOUR)


RULES = (
    not_interchange,
    ciso_as_pse,
    path_broken,
    scheduling_entity,
    unknown_intertie,
    adjacent_ba,
    tsp,
    market_operator,
    stacked_ids,
    energy_exceeds_transmission,
    reserve_not_firm,
    cisosys_unregistered,
    cisosys_segment,
)
