"""What happened to a tag, told from each of its stored versions and the one before."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum, auto
from itertools import islice
from typing import Any

from tagging.rules import advice, alternates, differences, lookups
from tagging.rules.amendments import Decision
from tagging.rules.differences import Difference, Json, only_in
from tagging.rules.etag import Change
from tagging.rules.standing import standing

MOST_DIFFERENCES = 250  # Enough for a trade date on which every interval changes.


class Kind(StrEnum):
    SUBMITTED = auto()
    LOADED = auto()
    CORRECTED = auto()
    STATE_REPORTED = auto()
    ADJUSTMENT = auto()
    CURTAILMENT = auto()
    RELOAD = auto()
    CHANGE_REMOVED = auto()
    CHANGE_ASKED = auto()
    CHANGE_APPROVED = auto()
    CHANGE_DENIED = auto()
    CHANGE_LAPSED = auto()
    TAG_APPROVED = auto()
    TAG_DENIED = auto()
    ACTUALS = auto()
    WITHDRAWN = auto()
    RECHECKED = auto()


class Cause(StrEnum):
    """Why the rules found something else in a tag that had not changed."""

    MASTER_FILE = auto()
    AWARDS = auto()
    OTHER_TAG = auto()
    CLOCK = auto()
    RULE_BOOK = auto()


_TITLES = {
    Kind.SUBMITTED: "Submitted",
    Kind.LOADED: "Loaded",
    Kind.CORRECTED: "Corrected",
    Kind.STATE_REPORTED: "Its reported state changed",
    Kind.ADJUSTMENT: "Adjusted",
    Kind.CURTAILMENT: "Curtailed",
    Kind.RELOAD: "Reloaded",
    Kind.CHANGE_REMOVED: "A change is no longer reported",
    Kind.CHANGE_ASKED: "A change was sent for review",
    Kind.CHANGE_APPROVED: "The change was approved",
    Kind.CHANGE_DENIED: "The change was denied",
    Kind.CHANGE_LAPSED: "The change lapsed undecided",
    Kind.TAG_APPROVED: "The tag was approved",
    Kind.TAG_DENIED: "The tag was denied",
    Kind.ACTUALS: "Actual values changed",
    Kind.WITHDRAWN: "Withdrawn",
    Kind.RECHECKED: "Checked again",
}
_BECAUSE = {
    Cause.MASTER_FILE: "the Master File changed",
    Cause.AWARDS: "awards changed",
    Cause.OTHER_TAG: "another tag on its CRN or resource changed",
    Cause.RULE_BOOK: "it moved to a newer version of the rule book",
    Cause.CLOCK: "an actual value fell due",
}
_ALWAYS_WITH_FINDINGS = {Kind.SUBMITTED, Kind.LOADED, Kind.CORRECTED, Kind.RECHECKED}


@dataclass(frozen=True)
class Record:
    """Who stored something and when, and how the tag stood once they had."""

    revision: int
    at: datetime
    supplier: str
    is_from_portal: bool
    alters_master_file: bool
    state: str | None
    verdict: str
    counts: bool
    findings: Sequence[Json]
    rule_book: int

    @property
    def standing(self) -> str:
        return standing(self.state, self.verdict)


@dataclass(frozen=True)
class Version:
    """A tag and its amendments as they are stored, with one verdict on them."""

    row_id: int
    document: Json
    amendments: Json
    record: Record

    def amended(self, name: str) -> Sequence[Any]:
        """One of the amendments' lists. An empty one is not stored."""
        items: Sequence[Any] = self.amendments.get(name, [])
        return items


@dataclass(frozen=True)
class Event:
    kind: Kind
    record: Record
    previous: Record | None = None
    # One revision can make several events. The first of them tells how the tag was judged.
    is_first: bool = False
    submitted_at: datetime | None = None
    differences: Sequence[Difference] = ()
    has_more_differences: bool = False
    changes: Sequence[Change] = ()
    reason: str = ""
    condition: str = ""
    eea: str = ""
    cause: Cause | None = None

    @property
    def title(self) -> str:
        title = _TITLES[self.kind]
        return f"{title}, as {_BECAUSE[self.cause]}" if self.cause else title

    @property
    def by(self) -> str:
        """Nobody makes a recheck, and whoever set it off may work for another SC."""
        return "" if self.kind == Kind.RECHECKED else self.record.supplier

    @property
    def via(self) -> str:
        if self.kind == Kind.RECHECKED:
            return ""
        return "portal" if self.record.is_from_portal else "file"

    @property
    def shows_findings(self) -> bool:
        has_moved = self.previous is not None and self.previous.findings != self.record.findings
        return self.is_first and (has_moved or self.kind in _ALWAYS_WITH_FINDINGS)

    @property
    def moved_from(self) -> str:
        """Where the tag stood before, if this moved it."""
        was = self.previous.standing if self.previous and self.is_first else ""
        return was if was != self.record.standing else ""


def events(before: Version | None, after: Version) -> list[Event]:
    """In the order that they happened. There is always one, so a page needs only so many versions.

    A tag does not keep the reason for a decision on a change, or say which revisions held awards.
    Those are left for the caller to fill in.
    """
    if before is None:
        first, *rest = _on_arrival(after)
    elif before.row_id == after.row_id:
        first, rest = Event(Kind.RECHECKED, after.record, cause=_cause(before, after)), []
    else:
        # A file can differ in nothing that shows, such as the order of its blocks.
        first, *rest = list(_between(before, after)) or [Event(Kind.CORRECTED, after.record)]
    return [replace(first, is_first=True, previous=before.record if before else None), *rest]


def _on_arrival(version: Version) -> Iterator[Event]:
    record, document = version.record, version.document
    kind = Kind.SUBMITTED if record.is_from_portal else Kind.LOADED
    yield Event(kind, record, submitted_at=differences.submission_time(document))
    yield from _each_applied(record, document["changes"])
    yield from _if_any(Kind.ACTUALS, record, differences.in_actuals([], document["actuals"]))


def _between(before: Version, after: Version) -> Iterator[Event]:
    record, old, new = after.record, before.document, after.document
    yield from _if_any(Kind.CORRECTED, record, differences.in_what_was_written(old, new))

    is_withdrawal = "withdrawn_at" in after.amendments.keys() - before.amendments.keys()
    if is_withdrawal:
        yield Event(Kind.WITHDRAWN, record)
    elif old["state"] != new["state"]:
        state = Difference("tag", "state", old["state"], new["state"])
        yield Event(Kind.STATE_REPORTED, record, differences=[state])

    decided = after.amendments.get("decision")
    if decided and decided != before.amendments.get("decision"):
        yield _decision_on_tag(record, Decision.model_validate(decided))

    for change in _changes(only_in(after.amended("pending"), before.amended("pending"))):
        yield Event(Kind.CHANGE_ASKED, record, changes=[change])

    applied = only_in(new["changes"], old["changes"])
    if no_longer_pending := only_in(before.amended("pending"), after.amended("pending")):
        if is_withdrawal or before.amended("corrects") != after.amended("corrects"):
            kind = Kind.CHANGE_LAPSED
        elif only_in(after.amended("changes"), before.amended("changes")):
            kind, applied = Kind.CHANGE_APPROVED, []  # The approval itself lists them.
        else:
            kind = Kind.CHANGE_DENIED
        yield Event(kind, record, changes=_changes(no_longer_pending))

    for change in _changes(only_in(old["changes"], new["changes"])):
        yield Event(Kind.CHANGE_REMOVED, record, changes=[change])
    yield from _each_applied(record, applied)
    yield from _if_any(Kind.ACTUALS, record, differences.in_actuals(old["actuals"], new["actuals"]))


def _decision_on_tag(record: Record, decision: Decision) -> Event:
    kind = Kind.TAG_APPROVED if decision.approved else Kind.TAG_DENIED
    return Event(
        kind, record, reason=decision.reason, condition=decision.condition, eea=decision.eea
    )


def _each_applied(record: Record, stored: Sequence[Json]) -> Iterator[Event]:
    for change in _changes(stored):
        yield Event(Kind(change.kind), record, changes=[change])


def _changes(stored: Sequence[Json]) -> list[Change]:
    return sorted(map(Change.model_validate, stored), key=lambda change: change.at)


def _if_any(kind: Kind, record: Record, every: Iterable[Difference]) -> Iterator[Event]:
    if listed := list(islice(every, MOST_DIFFERENCES + 1)):
        has_more = len(listed) > MOST_DIFFERENCES
        yield Event(
            kind, record, differences=listed[:MOST_DIFFERENCES], has_more_differences=has_more
        )


def _cause(before: Version, after: Version) -> Cause | None:
    if after.record.rule_book != before.record.rule_book:
        return Cause.RULE_BOOK
    if after.record.alters_master_file:
        return Cause.MASTER_FILE
    old, new = before.record.findings, after.record.findings
    moved = {finding["code"] for finding in (*only_in(old, new), *only_in(new, old))}
    # Each of these rules reads one thing beside the tag and the Master File.
    if moved in ({lookups.crn_limit.code}, {alternates.part_day.code}):
        return Cause.OTHER_TAG
    return Cause.CLOCK if moved == {advice.dynamic_update.code} else None
