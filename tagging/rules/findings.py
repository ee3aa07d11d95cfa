"""What a rule is given, and what it gives back."""

import difflib
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from enum import Flag, StrEnum, auto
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
    """What breaking a rule does to a tag. The members run from worst to mildest."""

    DENIED = auto()
    ZEROED = auto()
    REVIEW = auto()
    WARNING = auto()


class Reads(Flag):
    """What a rule looks at that most rules do not.

    A stored tag is checked again when a record or an award that it names changes. A rule that
    reads more must say so, or its findings would go stale.
    """

    NOTHING_MORE = 0
    # It reads the HASP, ADS or FMM MW of a tag that is not dynamic or pseudo-tie.
    STATIC_REAL_TIME_MW = auto()
    # Its fix may name one of the SC's resources or CRNs that the tag does not.
    OTHER_IDS = auto()
    # It denies or zeroes a tag, and its fix may name a tag point that the tag does not.
    OTHER_TAG_POINTS = auto()


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong with a tag, with its fix and the section that requires it."""

    code: str
    effect: str
    place: str  # This is the row of the tag, such as "segment 2".
    field: str
    message: str
    fix: str
    source: str


@dataclass(frozen=True)
class Objection:
    """What a rule yields. The rule's own code, effect and source make it a ``Finding``."""

    place: str
    message: str
    fix: str
    field: str = ""  # Give this only if it is not the rule's usual field.


Fault = Objection  # The released name.


@dataclass(frozen=True)
class Case:
    """A tag, and all that the rules may look at."""

    tag: Tag
    master_file: MasterFile
    awards: AwardBook
    now: datetime
    # These are the SC's counting tags on CRNs that were submitted before this one.
    earlier_on_crns: Sequence["Case"] = ()
    # For a tag at an alternate intertie, these are the counting tags of its resources.
    on_same_resources: Sequence[Tag] = ()
    rule_book: int = versions.CURRENT

    @cached_property
    def crossings(self) -> list[Leg]:
        """Every place where the path enters or leaves CAISO, even by accident."""
        return read_crossings(self.tag, self.master_file)

    @cached_property
    def legs(self) -> list[Leg]:
        """The crossings that the tag's author meant. Most rules look at these."""
        return without_accidents(self.tag, self.crossings)

    @cached_property
    def steps(self) -> list[levels.LevelStep]:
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
        resources = []
        for day in self.tag.days:
            resource = self.master_file.resource(self.tag.sc, leg.market_id, day)
            if resource is None:
                return []
            resources.append(resource)
        return resources

    def crns(self, leg: Leg) -> dict[date, Crn]:
        """The leg's CRN on each of the tag's days, or nothing if any day lacks one."""
        by_day = {
            day: crn
            for day in self.tag.days
            for crn in self.master_file.on(day, Crn, leg.contract, sc=self.tag.sc)
            if (crn.intertie, crn.direction) == (leg.intertie, leg.direction)
        }
        return by_day if len(by_day) == len(self.tag.days) else {}

    def awarded(self, leg: Leg) -> Iterator[tuple[datetime, Terms]]:
        """The leg's award in each interval that the profile covers."""
        for day in self.tag.days:
            for award in self.awards.on(day, leg.market_id):
                if award.key == leg.key:
                    covered = self.tag.intervals
                    for start, terms in award.intervals():
                        if start in covered:
                            yield start, terms


Check = Callable[[Case], Iterator[Objection]]


@dataclass(frozen=True)
class Rule:
    """A check, with all that is said about it. Calling it gives its findings on a tag."""

    code: str
    effect: Effect
    source: str
    field: str
    check: Check
    since: int = versions.FIRST  # This is the version of the rule book that added it.
    reads: Reads = Reads.NOTHING_MORE

    def __call__(self, case: Case) -> list[Finding]:
        if case.rule_book < self.since:
            return []
        # A wheel's two legs may raise the same objection, which is reported only once.
        objections = dict.fromkeys(self.check(case))
        return [
            Finding(
                code=self.code,
                effect=self.effect.value,
                place=objection.place,
                field=objection.field or self.field,
                message=objection.message,
                fix=objection.fix,
                source=self.source,
            )
            for objection in objections
        ]

    @property
    def summary(self) -> str:
        """The check's docstring, on one line. The rule reference is made from these."""
        return " ".join((inspect.getdoc(self.check) or "").split())


def rule(
    code: str,
    effect: Effect,
    source: str,
    *,
    field: str,
    since: int = versions.FIRST,
    reads: Reads = Reads.NOTHING_MORE,
) -> Callable[[Check], Rule]:
    """Make a rule of a function that yields an ``Objection`` for each mistake in a ``Case``.

    The function's docstring says when the rule applies, and users read it in the rule reference.
    ``source`` is the section that requires it, and ``field`` is the field of a tag that it is
    usually about. The rule runs once it is listed in its module's ``RULES``.
    """
    return lambda check: Rule(code, effect, source, field, check, since, reads)


def segment_place(index: int) -> str:
    """Name a segment as a finding does. People count them from 1."""
    return f"segment {index + 1}"


def suggest(typed: str, known: Iterable[str], *, otherwise: str) -> str:
    """Word a fix that names the nearest known value. Pass only values that the SC may see."""
    by_upper = {name.upper(): name for name in known if name != typed}
    near = difflib.get_close_matches(typed.upper(), by_upper, n=1, cutoff=0.75)
    return f"Did you mean {by_upper[near[0]]}?" if near else otherwise
