"""Rules about where a path starts or ends inside CAISO: a zone, or the zone's CISOSYS point."""

from collections.abc import Iterator
from typing import NamedTuple

from portal.masterfile.records import CISOSYS_POINTS, CisosysPoint, Direction
from tagging.rules import lookups
from tagging.rules.etag import Endpoint, Segment, Tag, is_cisosys
from tagging.rules.findings import Case, Effect, Fault, rule, segment_place
from tagging.rules.legs import CISO, is_inside


class _Use(NamedTuple):
    """One place on a tag that names a CISOSYS point."""

    place: str
    field: str
    point: str
    use: str  # As a source or as a sink.
    pse: str


class _End(NamedTuple):
    """The source or the sink, with the segment beside it."""

    place: str
    endpoint: Endpoint
    segment: Segment
    segment_index: int
    field: str  # The segment's POR or POD, whichever faces this end.
    outer_point: str
    inner_point: str


@rule("cisosys-unregistered", Effect.DENIED, "OP 2510 3.1.8", field="point")
def cisosys_unregistered(case: Case) -> Iterator[Fault]:
    """A CISOSYS source, sink, POR or POD has no approved record for that PSE, point, use and date.
    A POR or POD is used as the tag's end in CAISO is (**Reading**).
    """
    for used in _cisosys_uses(case):
        point = used.point.upper()
        for day in case.tag.days:
            records = case.master_file.on(day, CisosysPoint, point, sc=case.tag.sc)
            if not any(record.pse == used.pse and record.allows(used.use) for record in records):
                yield Fault(
                    used.place,
                    f"{used.pse!r} is not registered to use {used.point} as a {used.use} on {day}.",
                    "Ask your client representative to register it."
                    if point in CISOSYS_POINTS
                    else f"Write {' or '.join(CISOSYS_POINTS)}.",
                    used.field,
                )
                break


@rule("cisosys-segment", Effect.DENIED, "OP 2510 3.1.8", field="point")
def cisosys_segment(case: Case) -> Iterator[Fault]:
    """No segment links a CISOSYS point to NP15 or SP15. The path may end at the zone, or run on
    from the zone to the point.
    """
    for end in _ends(case.tag):
        if _is_unlinked_cisosys(end):
            point = end.endpoint.point.upper()
            yield Fault(
                end.place,
                f"No segment links {point} to {_zone_of(point)}.",
                f"Put {_zone_of(point)} at that end of the path.",
            )


@rule("inside-path", Effect.WARNING, "OP 2510 3.1.2", field="point", since=2)
def inside_path(case: Case) -> Iterator[Fault]:
    """The path starts or ends in CAISO at a point that is neither its intertie's zone nor that
    zone's CISOSYS point, and no segment leads there from that zone. Or, unless it is dynamic or
    pseudo-tie, its source or sink is in CISO and the segment beside it is not.
    """
    if not case.legs:
        return
    for end in _ends(case.tag):
        if end.endpoint.ba != CISO or _is_unlinked_cisosys(end):
            continue
        if is_inside(end.segment):
            yield from _missing_zone(case, end)
        elif not case.tag.is_dynamic and len(end.segment.entities) == 1:
            yield Fault(
                end.place,
                f"The {end.place} is in CISO, but the segment beside it is not.",
                f"Correct the {end.place}'s BA, or add the CAISO segment that reaches it.",
                "ba",
            )


def _missing_zone(case: Case, end: _End) -> Iterator[Fault]:
    is_sink = end.place == "sink"
    leg = case.legs[-1] if is_sink else case.legs[0]
    tie = case.tie_of(leg)
    direction = Direction.IMPORT if is_sink else Direction.EXPORT
    if tie is None or leg.direction != direction or lookups.is_misplaced(case, leg):
        return
    segments = case.tag.segments[leg.segment :] if is_sink else case.tag.segments[: leg.segment + 1]
    passed = {point.upper() for segment in segments for point in (segment.por, segment.pod)}
    zone = tie.zone.upper()
    if zone not in passed and _zone_of(end.outer_point) != zone:
        yield Fault(
            segment_place(end.segment_index),
            f"{tie.code} leads to {tie.zone}, but no segment links that to {end.outer_point!r}.",
            f"Show each CAISO segment that is used, by way of {tie.zone}.",
            end.field,
        )


def _ends(tag: Tag) -> list[_End]:
    if not tag.segments:
        return []
    first, last = tag.segments[0], tag.segments[-1]
    return [
        _End("source", tag.source, first, 0, "por", first.por, first.pod),
        _End("sink", tag.sink, last, len(tag.segments) - 1, "pod", last.pod, last.por),
    ]


def _is_unlinked_cisosys(end: _End) -> bool:
    point = end.endpoint.point.upper()
    outer, inner, zone = end.outer_point.upper(), end.inner_point.upper(), _zone_of(point)
    return point in CISOSYS_POINTS and outer != zone and (outer, inner) != (point, zone)


def _zone_of(point: str) -> str:
    return point.upper().removeprefix("CISOSYS.")


def _cisosys_uses(case: Case) -> list[_Use]:
    """The first mention of each point and use. CISO as the PSE is a finding of its own."""
    tag = case.tag
    mentions = [_Use(place, "point", end.point, place, end.pse) for place, end in tag.ends]
    if case.rule_book >= 2:  # Version 1 looked at the source and the sink alone.
        mentions += _points_on_segments(tag)
    firsts: dict[tuple[str, str], _Use] = {}
    for used in mentions:
        if is_cisosys(used.point):
            firsts.setdefault((used.point.upper(), used.use), used)
    return [used for used in firsts.values() if used.pse != CISO]


def _points_on_segments(tag: Tag) -> Iterator[_Use]:
    ends_in_caiso = [(use, end) for use, end in tag.ends if end.ba == CISO]
    for index, segment in enumerate(tag.segments):
        # With no one end in CAISO, as on a wheel, a POR is used as a source and a POD as a sink.
        for field, own_end in zip(("por", "pod"), tag.ends, strict=True):
            use, end = ends_in_caiso[0] if len(ends_in_caiso) == 1 else own_end
            pse = end.pse if end.ba == CISO else segment.pse or end.pse
            yield _Use(segment_place(index), field, getattr(segment, field), use, pse)
