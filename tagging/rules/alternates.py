"""The rule for a tag at an alternate intertie, which reads its resource's other tags too.

A dynamic resource may be moved to another intertie for whole trade dates, as when its own line is
out of service.
"""

from collections.abc import Iterable, Iterator
from datetime import date, datetime

from portal import markettime
from portal.masterfile.records import Alternate, MasterFile
from tagging.rules.etag import RESOURCE_TOKEN, Tag
from tagging.rules.findings import Case, Effect, Objection, rule
from tagging.rules.legs import Leg


@rule("alternate-part-day", Effect.WARNING, "OP 2510 3.1.1", field="profile", since=2)
def part_day(case: Case) -> Iterator[Objection]:
    """At an alternate intertie, it and its resource's other counting tags do not span the whole
    trade date.
    """
    for leg in case.legs:
        for day in _days_at_alternate(case, leg):
            others = (
                other
                for other in case.on_same_resources
                if other.tag_id != case.tag.tag_id and leg.market_id in _resource_ids(other)
            )
            if gap := _first_gap([case.tag, *others], day):
                yield Objection(
                    "profile",
                    f"{leg.market_id} is at the alternate intertie {leg.intertie} on {day}, but "
                    f"has no tag at {markettime.pacific_text(gap)}.",
                    "Tag all the hours of that day, with 0 MW where nothing flows.",
                )
                break


def moved_resources(tag: Tag, master_file: MasterFile) -> set[str]:
    """The resources that the tag names which have an alternate intertie on some of its dates."""
    return {
        resource_id
        for resource_id in _resource_ids(tag)
        for alternate in master_file.named(Alternate, resource_id)
        if alternate.sc == tag.sc and alternate.dates.overlaps(tag.dates)
    }


def _resource_ids(tag: Tag) -> set[str]:
    return {name for segment in tag.segments if (name := segment.value(RESOURCE_TOKEN))}


def _days_at_alternate(case: Case, leg: Leg) -> Iterator[date]:
    if not case.master_file.named(Alternate, leg.market_id):
        return
    for day, resource in zip(case.tag.days, case.resources(leg), strict=False):
        on_that_day = case.master_file.intertie_of(resource, day)
        if leg.intertie == on_that_day and on_that_day != resource.intertie:
            yield day


def _first_gap(tags: Iterable[Tag], day: date) -> datetime | None:
    """The first instant of the day that is in no tag, each taken from its start to its stop."""
    covered_until = markettime.day_start(day)
    spans = sorted((tag.blocks[0].start, tag.blocks[-1].stop) for tag in tags if day in tag.days)
    for start, stop in spans:
        if start <= covered_until:
            covered_until = max(covered_until, stop)
    return covered_until if covered_until < markettime.day_stop(day) else None


RULES = (part_day,)
