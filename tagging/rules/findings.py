"""What a rule is given, and what it gives back."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum, auto
from functools import cached_property

from portal.masterfile.records import MasterFile, Resource
from tagging.rules import levels
from tagging.rules.awards import AwardBook
from tagging.rules.etag import Segment, Tag
from tagging.rules.legs import RESOURCE_TOKEN, Leg, has_stray_character, read_legs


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
    place: str
    message: str
    fix: str
    source: str


@dataclass(frozen=True)
class Fault:
    """What a rule yields. The rule's own code, effect and source make it a finding."""

    place: str
    message: str
    fix: str


@dataclass(frozen=True)
class Case:
    """A tag, and all that the rules may look at."""

    tag: Tag
    master_file: MasterFile
    awards: AwardBook
    earlier_on_crns: Sequence["Case"] = ()  # The SC's counting tags on CRNs, submitted before it.

    @cached_property
    def legs(self) -> list[Leg]:
        return read_legs(self.tag, self.master_file)

    @cached_property
    def steps(self) -> list[levels.Step]:
        return levels.steps(self.tag)

    def segment_of(self, leg: Leg) -> Segment:
        return self.tag.segments[leg.segment]

    def names_resource(self, leg: Leg) -> bool:
        """Whether the leg has a well-formed Resource ID. A malformed one is not looked up."""
        value = self.segment_of(leg).value(RESOURCE_TOKEN)
        return bool(value and not leg.is_transaction and not has_stray_character(value))

    def resources(self, leg: Leg) -> list[Resource]:
        """The leg's resource on each of the tag's days, or nothing if any day lacks one."""
        if not self.names_resource(leg):
            return []
        found = [self.master_file.resource(self.tag.sc, leg.market_id, d) for d in self.tag.days]
        return [resource for resource in found if resource] if all(found) else []


Check = Callable[[Case], Iterator[Fault]]


@dataclass(frozen=True)
class Rule:
    code: str
    effect: Effect
    source: str
    check: Check

    def __call__(self, case: Case) -> list[Finding]:
        faults = dict.fromkeys(self.check(case))  # A wheel's two legs may share a fault.
        return [
            Finding(self.code, self.effect.value, f.place, f.message, f.fix, self.source)
            for f in faults
        ]


def rule(code: str, effect: Effect, source: str) -> Callable[[Check], Rule]:
    return lambda check: Rule(code, effect, source, check)


def segment_place(index: int) -> str:
    return f"segment {index + 1}"
