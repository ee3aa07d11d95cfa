"""What a rule is given, and what it gives back."""

import difflib
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from enum import StrEnum, auto
from functools import cached_property

from portal.masterfile.records import Crn, MasterFile, Resource, Tie
from tagging.rules import levels, versions
from tagging.rules.awards import AwardBook, Terms
from tagging.rules.etag import RESOURCE_TOKEN, Segment, Tag
from tagging.rules.legs import (
    CISO,
    Leg,
    has_stray_character,
    is_stacked,
    read_crossings,
    without_accidents,
)


class Effect(StrEnum):
    """From worst to mildest."""

    DENIED = auto()
    ZEROED = auto()
    REVIEW = auto()
    WARNING = auto()


@dataclass(frozen=True)
class Finding:
    code: str
    effect: str
    place: str  # The row of the tag, such as "segment 2".
    field: str
    message: str
    fix: str
    source: str


@dataclass(frozen=True)
class Fault:
    """What a rule yields. The rule's own code, effect and source make it a finding."""

    place: str
    message: str
    fix: str
    field: str = ""  # If not the rule's usual one.


@dataclass(frozen=True)
class Case:
    """A tag, and all that the rules may look at."""

    tag: Tag
    master_file: MasterFile
    awards: AwardBook
    now: datetime
    earlier_on_crns: Sequence["Case"] = ()  # The SC's counting tags on CRNs, submitted before it.
    on_same_resources: Sequence[Tag] = ()  # Its other counting tags, for one with an alternate.
    rule_book: int = versions.CURRENT

    @cached_property
    def crossings(self) -> list[Leg]:
        return read_crossings(self.tag, self.master_file)

    @cached_property
    def legs(self) -> list[Leg]:
        return without_accidents(self.tag, self.crossings)

    @cached_property
    def steps(self) -> list[levels.Step]:
        return levels.steps(self.tag)

    def segment_of(self, leg: Leg) -> Segment:
        return self.tag.segments[leg.segment]

    @property
    def ties(self) -> Mapping[str, Tie]:
        """The interties as they are on the tag's first trade date, by which its path is read."""
        return self.master_file.ties_on(self.tag.dates.first)

    def tie_of(self, leg: Leg) -> Tie | None:
        return self.ties.get(leg.intertie)

    def names_resource(self, leg: Leg) -> bool:
        """Whether the leg has a well-formed Resource ID. A malformed one is not looked up."""
        segment = self.segment_of(leg)
        value = segment.value(RESOURCE_TOKEN)
        if not value or leg.is_transaction or has_stray_character(value):
            return False
        return not (segment.tsp == CISO and value == segment.oasis and is_stacked(value))

    def resources(self, leg: Leg) -> list[Resource]:
        """The leg's resource on each of the tag's days, or nothing if any day lacks one."""
        if not self.names_resource(leg):
            return []
        found = [self.master_file.resource(self.tag.sc, leg.market_id, d) for d in self.tag.days]
        return [resource for resource in found if resource] if all(found) else []

    def crns(self, leg: Leg) -> dict[date, Crn]:
        """The leg's CRN on each of the tag's days, or nothing if any day lacks one."""
        found = {
            day: crn
            for day in self.tag.days
            for crn in self.master_file.on(day, Crn, leg.contract, sc=self.tag.sc)
            if (crn.intertie, crn.direction) == (leg.intertie, leg.direction)
        }
        return found if len(found) == len(self.tag.days) else {}

    def awarded(self, leg: Leg) -> Iterator[tuple[datetime, Terms]]:
        """The leg's award in each interval that the profile covers."""
        for day in self.tag.days:
            for award in self.awards.on(day, leg.market_id):
                if award.key == leg.key:
                    covered = self.tag.intervals
                    yield from ((at, terms) for at, terms in award.intervals() if at in covered)


Check = Callable[[Case], Iterator[Fault]]


@dataclass(frozen=True)
class Rule:
    code: str
    effect: Effect
    source: str
    field: str
    check: Check
    since: int = versions.FIRST  # The version of the rule book that added it.

    def __call__(self, case: Case) -> list[Finding]:
        if case.rule_book < self.since:
            return []
        faults = dict.fromkeys(self.check(case))  # A wheel's two legs may share a fault.
        return [
            Finding(
                self.code,
                self.effect.value,
                f.place,
                f.field or self.field,
                f.message,
                f.fix,
                self.source,
            )
            for f in faults
        ]

    @property
    def summary(self) -> str:
        """When it applies: the check's docstring. The rule reference is made from these."""
        return " ".join((inspect.getdoc(self.check) or "").split())


def rule(
    code: str, effect: Effect, source: str, *, field: str, since: int = versions.FIRST
) -> Callable[[Check], Rule]:
    return lambda check: Rule(code, effect, source, field, check, since)


def segment_place(index: int) -> str:
    return f"segment {index + 1}"


def suggest(typed: str, known: Iterable[str], *, otherwise: str) -> str:
    """A fix that names the nearest known value. Give it only values that the SC may see."""
    by_upper = {name.upper(): name for name in known if name != typed}
    near = difflib.get_close_matches(typed.upper(), by_upper, n=1, cutoff=0.75)
    return f"Did you mean {by_upper[near[0]]}?" if near else otherwise
