"""Rules about the physical path and the profile. Breaking one gets the tag denied."""

from collections.abc import Iterator
from itertools import pairwise

from portal import markettime
from portal.exact import quantity_text
from tagging.rules.awards import ENERGY, RESERVES
from tagging.rules.ends import cisosys_segment, cisosys_unregistered
from tagging.rules.etag import CONTRACT_TOKEN
from tagging.rules.findings import Case, Effect, Fault, rule, segment_place, suggest
from tagging.rules.legs import CISO, Leg, is_inside, is_stacked

FIRM_PRODUCTS = ("7-F", "7-FN")


@rule("not-interchange", Effect.DENIED, "OP 2510 3.1.1", field="segments")
def not_interchange(case: Case) -> Iterator[Fault]:
    """No segment is inside CAISO; or the source, the sink and every segment are."""
    tag = case.tag
    inside = [is_inside(segment) for segment in tag.segments]
    if not any(inside) and not any(CISO in segment.entities for segment in tag.segments):
        yield Fault("path", "No segment is inside CAISO.", "Add the segment that CISO schedules.")
    elif all(inside) and tag.source.ba == tag.sink.ba == CISO:
        yield Fault("path", "The path never leaves CAISO.", "Do not tag a trade within CAISO.")


@rule("ciso-as-pse", Effect.DENIED, "OP 2510 3.1.4", field="pse")
def ciso_as_pse(case: Case) -> Iterator[Fault]:
    """A source or sink in CISO names CISO as its PSE."""
    for place, end in case.tag.ends:
        if end.ba == end.pse == CISO:
            yield Fault(place, f"The {place} names CISO as its PSE.", "Use your own PSE code.")


@rule("path-broken", Effect.DENIED, "OP 2510 3.1.4", field="por")
def path_broken(case: Case) -> Iterator[Fault]:
    """A segment does not start where the one before it ends. Letter case does not matter."""
    for index, (one, following) in enumerate(pairwise(case.tag.segments)):
        if one.pod.casefold() != following.por.casefold():
            yield Fault(
                segment_place(index + 1),
                f"It starts at {following.por!r}, but the segment before ends at {one.pod!r}.",
                "Make each POR the POD of the segment before.",
            )


@rule("scheduling-entity", Effect.DENIED, "OP 2510 3.1.4", field="scheduling_entities")
def scheduling_entity(case: Case) -> Iterator[Fault]:
    """A segment has two or more scheduling entities. Or it has none, though its TSP is CISO or it
    is next to CAISO.
    """
    adjacent = {leg.adjacent for leg in case.crossings}
    for index, segment in enumerate(case.tag.segments):
        count = len(segment.entities)
        if count > 1 or (count == 0 and (segment.tsp == CISO or index in adjacent)):
            yield Fault(
                segment_place(index),
                f"It has {count or 'no'} scheduling entities.",
                "Name exactly one: the BA that the segment lies in.",
            )


@rule("unknown-intertie", Effect.DENIED, "OP 2510 3.1.4", field="por")
def unknown_intertie(case: Case) -> Iterator[Fault]:
    """The path crosses CAISO's boundary at a point that is no intertie's tag point."""
    for leg in case.crossings:
        if not leg.intertie and (leg in case.legs or _has_known_sides(case, leg)):
            yield Fault(
                segment_place(leg.segment),
                f"The path crosses into or out of CAISO at {leg.point!r}, which is no intertie.",
                _fix_for_point(case, leg.point),
                "por" if leg.adjacent < leg.segment else "pod",
            )


@rule("adjacent-ba", Effect.DENIED, "OP 2510 3.1.4", field="scheduling_entities")
def adjacent_ba(case: Case) -> Iterator[Fault]:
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
            yield Fault(
                place,
                f"{bas[0]!r} does not border CAISO at {tie.code}.",
                f"Name {' or '.join(tie.adjacent_bas)} on the row next to CISO.",
            )


@rule("tsp", Effect.DENIED, "OP 2510 3.1.4", field="tsp")
def tsp(case: Case) -> Iterator[Fault]:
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
                yield Fault(
                    segment_place(index),
                    f"It is inside CAISO, but its TSP is {segment.tsp!r} and no CRN is named.",
                    "Name CISO as the TSP, or name your CRN.",
                )
        elif segment.tsp == CISO and (segment.por.casefold(), segment.pod.casefold()) not in rights:
            yield Fault(
                segment_place(index),
                "CISO is its TSP, but it is outside CAISO and CAISO holds no rights on it.",
                "Name the provider of that transmission.",
            )


@rule("market-operator", Effect.DENIED, "OP 2510 3.1.4", field="mo")
def market_operator(case: Case) -> Iterator[Fault]:
    """A segment whose TSP is CISO does not have CISO as its MO."""
    for index, segment in enumerate(case.tag.segments):
        if segment.tsp == CISO and segment.mo != CISO:
            yield Fault(segment_place(index), "Its TSP is CISO, but its MO is not.", "Set MO CISO.")


@rule("stacked-ids", Effect.DENIED, "OP 2510 3.1.4", field="OASIS")
def stacked_ids(case: Case) -> Iterator[Fault]:
    """A CISO OASIS field holds more than one ID, split by a comma, semicolon, slash or space."""
    for index, segment in enumerate(case.tag.segments):
        if segment.tsp == CISO and is_stacked(segment.oasis):
            yield Fault(
                segment_place(index),
                f"Its OASIS field holds more than one ID: {segment.oasis!r}.",
                "Submit a separate tag for each ID.",
            )


@rule("energy-exceeds-transmission", Effect.DENIED, "OP 2510 3.1.4", field="energy_mw")
def energy_exceeds_transmission(case: Case) -> Iterator[Fault]:
    """At some time its energy is above its transmission. Dynamic and pseudo-tie tags are exempt."""
    if case.tag.is_dynamic:
        return
    for step in case.steps:
        if step.levels.market > step.levels.transmission:
            yield Fault(
                "profile",
                f"At {markettime.pacific_text(step.start)} it has "
                f"{quantity_text(step.levels.market)} MW of energy on "
                f"{quantity_text(step.levels.transmission)} MW of transmission.",
                "Raise the transmission profile, or lower the energy.",
            )
            return


@rule("reserve-not-firm", Effect.DENIED, "OP 2510 3.1.1", field="product")
def reserve_not_firm(case: Case) -> Iterator[Fault]:
    """A SPIN or NSPN tag, or a dynamic tag in an hour with a SPIN, NSPN or REGU award
    (**Reading**), has a segment that is not 7-F or 7-FN (the codes are **Unchecked**).
    """
    if not _carries_reserves(case):
        return
    for index, segment in enumerate(case.tag.segments):
        if segment.product not in FIRM_PRODUCTS:
            yield Fault(
                segment_place(index),
                f"It carries reserves on {segment.product!r}, which is not firm transmission.",
                f"Use {' or '.join(FIRM_PRODUCTS)} on every segment.",
            )


def _fix_for_point(case: Case, point: str) -> str:
    """The point may be an intertie's former name."""
    for code, timeline in case.master_file.tie_timelines.items():
        begun = (
            values for dates, values in timeline.periods if dates.first <= case.tag.dates.first
        )
        if point.casefold() in (values["tag_point"].casefold() for values in begun):
            return f"On {case.tag.dates.first}, {code} is tagged as {case.ties[code].tag_point}."
    return suggest(
        point,
        (tie.tag_point for tie in case.ties.values()),
        otherwise="Use the tag point of the intertie that you were awarded.",
    )


def _has_known_sides(case: Case, leg: Leg) -> bool:
    """A segment without exactly one scheduling entity is a finding of its own."""
    sides = (s for n, s in enumerate(case.tag.segments) if n in (leg.segment, leg.adjacent))
    return all(len(segment.entities) == 1 for segment in sides)


def _lacks_contract(case: Case, leg: Leg) -> bool:
    """That is a finding of its own, and leaves it unknown whether a CRN was meant."""
    return not leg.is_transaction and not case.segment_of(leg).value(CONTRACT_TOKEN)


def _carries_reserves(case: Case) -> bool:
    tag = case.tag
    if any(leg.product in RESERVES for leg in case.legs):
        return True
    if not tag.is_dynamic:
        return False
    reserve_hours = {
        markettime.floor(start, markettime.HOUR)
        for leg in case.legs
        for day in tag.days
        for award in case.awards.on(day, leg.market_id)
        if award.key.product != ENERGY
        for start, terms in award.intervals()
        if terms.scheduled
    }
    return not reserve_hours.isdisjoint(tag.hours)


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
