"""Rules about where a path starts or ends inside CAISO: a zone, or the zone's CISOSYS point."""

from collections.abc import Iterator
from typing import NamedTuple

from portal.masterfile.records import CISOSYS_POINTS, CisosysPoint, Direction
from tagging.rules import lookups
from tagging.rules.etag import PathEnd, Segment, Tag, is_cisosys
from tagging.rules.findings import Case, Effect, Objection, rule, segment_place
from tagging.rules.legs import CISO, is_inside


class _Mention(NamedTuple):
    """One place on a tag that names a CISOSYS point."""

    place: str
    field: str
    point: str
    use: str  # The point is used either as a "source" or as a "sink".
    pse: str


class _EndWithSegment(NamedTuple):
    """The source or the sink, with the segment beside it."""

    place: str
    endpoint: PathEnd
    segment: Segment
    segment_index: int
    field: str  # This is the segment's POR or its POD, whichever faces this end.
    outer_point: str
    inner_point: str


@rule("cisosys-unregistered", Effect.DENIED, "OP 2510 3.1.8", field="point")
def cisosys_unregistered(case: Case) -> Iterator[Objection]:
    """A CISOSYS source, sink, POR or POD has no approved record for that PSE, point, use and date.
    A POR or POD is used as the tag's end in CAISO is (**Reading**).
    """
    for mention in _cisosys_mentions(case):
        point = mention.point.upper()
        for day in case.tag.days:
            records = case.master_file.on(day, CisosysPoint, point, sc=case.tag.sc)
            of_pse = (record for record in records if record.pse == mention.pse)
            if not any(record.allows(mention.use) for record in of_pse):
                yield Objection(
                    mention.place,
                    f"{mention.pse!r} is not registered to use {mention.point} "
                    f"as a {mention.use} on {day}.",
                    _fix_for_unregistered(point),
                    mention.field,
                )
                break


@rule("cisosys-segment", Effect.DENIED, "OP 2510 3.1.8", field="point")
def cisosys_segment(case: Case) -> Iterator[Objection]:
    """No segment links a CISOSYS point to NP15 or SP15. The path may end at the zone, or run on
    from the zone to the point.
    """
    for end in _ends(case.tag):
        if _is_unlinked_cisosys(end):
            point = end.endpoint.point.upper()
            yield Objection(
                end.place,
                f"No segment links {point} to {_zone_of(point)}.",
                f"Put {_zone_of(point)} at that end of the path.",
            )


@rule("inside-path", Effect.WARNING, "OP 2510 3.1.2", field="point", since=2)
def inside_path(case: Case) -> Iterator[Objection]:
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
            yield Objection(
                end.place,
                f"The {end.place} is in CISO, but the segment beside it is not.",
                f"Correct the {end.place}'s BA, or add the CAISO segment that reaches it.",
                "ba",
            )


def _fix_for_unregistered(point: str) -> str:
    if point in CISOSYS_POINTS:
        return "Ask your client representative to register it."
    return f"Write {' or '.join(CISOSYS_POINTS)}."


def _missing_zone(case: Case, end: _EndWithSegment) -> Iterator[Objection]:
    """Object if the segments between this end and its intertie miss that intertie's zone."""
    if end.place == "sink":
        leg, direction = case.legs[-1], Direction.IMPORT
        segments = case.tag.segments[leg.segment :]
    else:
        leg, direction = case.legs[0], Direction.EXPORT
        segments = case.tag.segments[: leg.segment + 1]
    tie = case.tie_of(leg)
    if tie is None or leg.direction != direction or lookups.is_misplaced(case, leg):
        return
    passed = {point.upper() for segment in segments for point in (segment.por, segment.pod)}
    zone = tie.zone.upper()
    if zone not in passed and _zone_of(end.outer_point) != zone:
        yield Objection(
            segment_place(end.segment_index),
            f"{tie.code} leads to {tie.zone}, but no segment links that to {end.outer_point!r}.",
            f"Show each CAISO segment that is used, by way of {tie.zone}.",
            end.field,
        )


def _ends(tag: Tag) -> list[_EndWithSegment]:
    if not tag.segments:
        return []
    first, last = tag.segments[0], tag.segments[-1]
    return [
        _EndWithSegment(
            place="source",
            endpoint=tag.source,
            segment=first,
            segment_index=0,
            field="por",
            outer_point=first.por,
            inner_point=first.pod,
        ),
        _EndWithSegment(
            place="sink",
            endpoint=tag.sink,
            segment=last,
            segment_index=len(tag.segments) - 1,
            field="pod",
            outer_point=last.pod,
            inner_point=last.por,
        ),
    ]


def _is_unlinked_cisosys(end: _EndWithSegment) -> bool:
    point = end.endpoint.point.upper()
    if point not in CISOSYS_POINTS:
        return False
    outer, inner, zone = end.outer_point.upper(), end.inner_point.upper(), _zone_of(point)
    ends_at_zone = outer == zone
    runs_from_zone_to_point = inner == zone and outer == point
    return not (ends_at_zone or runs_from_zone_to_point)


def _zone_of(point: str) -> str:
    return point.upper().removeprefix("CISOSYS.")


def _cisosys_mentions(case: Case) -> list[_Mention]:
    """The first mention of each point and use. CISO as the PSE is a finding of its own."""
    tag = case.tag
    mentions = [_Mention(place, "point", end.point, place, end.pse) for place, end in tag.ends]
    if case.rule_book >= 2:  # Version 1 looked at the source and the sink alone.
        mentions += _points_on_segments(tag)
    firsts: dict[tuple[str, str], _Mention] = {}
    for mention in mentions:
        if is_cisosys(mention.point):
            firsts.setdefault((mention.point.upper(), mention.use), mention)
    return [mention for mention in firsts.values() if mention.pse != CISO]


def _points_on_segments(tag: Tag) -> Iterator[_Mention]:
    ends_in_caiso = [(use, end) for use, end in tag.ends if end.ba == CISO]
    for index, segment in enumerate(tag.segments):
        # With no one end in CAISO, as on a wheel, a POR is used as a source and a POD as a sink.
        for field, facing_end in zip(("por", "pod"), tag.ends, strict=True):
            use, end = ends_in_caiso[0] if len(ends_in_caiso) == 1 else facing_end
            pse = segment.pse if segment.pse and end.ba != CISO else end.pse
            yield _Mention(segment_place(index), field, getattr(segment, field), use, pse)


# ``path`` and ``advice`` list some of these too, to give them their places among their own rules.
RULES = (cisosys_unregistered, cisosys_segment, inside_path)
