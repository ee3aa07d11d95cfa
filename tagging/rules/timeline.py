"""What happened to a tag, told from each of its stored versions and the one before."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum, auto
from itertools import islice
from typing import Any

from tagging.rules import advice, alternates, differences, lookups
from tagging.rules.amendments import Decision
from tagging.rules.differences import Json, TagDifference, only_in
from tagging.rules.etag import TagChange
from tagging.rules.standing import standing

MOST_DIFFERENCES = 250  # This is enough for a trade date on which every interval changes.


class EventKind(StrEnum):
    """The kinds of thing that can happen to a tag. The API gives these values."""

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


class RecheckCause(StrEnum):
    """Why the rules found something else in a tag that had not changed."""

    MASTER_FILE = auto()
    AWARDS = auto()
    OTHER_TAG = auto()
    CLOCK = auto()
    RULE_BOOK = auto()


_TITLES = {
    EventKind.SUBMITTED: "Submitted",
    EventKind.LOADED: "Loaded",
    EventKind.CORRECTED: "Corrected",
    EventKind.STATE_REPORTED: "Its reported state changed",
    EventKind.ADJUSTMENT: "Adjusted",
    EventKind.CURTAILMENT: "Curtailed",
    EventKind.RELOAD: "Reloaded",
    EventKind.CHANGE_REMOVED: "A change is no longer reported",
    EventKind.CHANGE_ASKED: "A change was sent for review",
    EventKind.CHANGE_APPROVED: "The change was approved",
    EventKind.CHANGE_DENIED: "The change was denied",
    EventKind.CHANGE_LAPSED: "The change lapsed undecided",
    EventKind.TAG_APPROVED: "The tag was approved",
    EventKind.TAG_DENIED: "The tag was denied",
    EventKind.ACTUALS: "Actual values changed",
    EventKind.WITHDRAWN: "Withdrawn",
    EventKind.RECHECKED: "Checked again",
}
_BECAUSE = {
    RecheckCause.MASTER_FILE: "the Master File changed",
    RecheckCause.AWARDS: "awards changed",
    RecheckCause.OTHER_TAG: "another tag on its CRN or resource changed",
    RecheckCause.RULE_BOOK: "it moved to a newer version of the rule book",
    RecheckCause.CLOCK: "an actual value fell due",
}
_ALWAYS_WITH_FINDINGS = {
    EventKind.SUBMITTED,
    EventKind.LOADED,
    EventKind.CORRECTED,
    EventKind.RECHECKED,
}


@dataclass(frozen=True)
class Snapshot:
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
    record: Snapshot

    def amended(self, name: str) -> Sequence[Any]:
        """Return one of the amendments' lists by name. An empty list is not stored."""
        items: Sequence[Any] = self.amendments.get(name, [])
        return items


@dataclass(frozen=True)
class TagEvent:
    """One entry in a tag's timeline. Which of the optional fields it has depends on its kind."""

    kind: EventKind
    record: Snapshot
    previous: Snapshot | None = None
    # One revision can make several events. The first of them tells how the tag was judged.
    is_first: bool = False
    submitted_at: datetime | None = None
    differences: Sequence[TagDifference] = ()
    has_more_differences: bool = False
    changes: Sequence[TagChange] = ()
    reason: str = ""
    condition: str = ""
    eea: str = ""
    cause: RecheckCause | None = None

    @property
    def title(self) -> str:
        title = _TITLES[self.kind]
        return f"{title}, as {_BECAUSE[self.cause]}" if self.cause else title

    @property
    def by(self) -> str:
        """Who did it. A recheck names nobody, as whoever set it off may work for another SC."""
        return "" if self.kind == EventKind.RECHECKED else self.record.supplier

    @property
    def via(self) -> str:
        if self.kind == EventKind.RECHECKED:
            return ""
        return "portal" if self.record.is_from_portal else "file"

    @property
    def shows_findings(self) -> bool:
        has_moved = self.previous is not None and self.previous.findings != self.record.findings
        return self.is_first and (has_moved or self.kind in _ALWAYS_WITH_FINDINGS)

    @property
    def moved_from(self) -> str:
        """Where the tag stood before, if this moved it."""
        if self.is_first and self.previous and self.previous.standing != self.record.standing:
            return self.previous.standing
        return ""


def events(before: Version | None, after: Version) -> list[TagEvent]:
    """Return what happened between two versions, in order.

    There is always at least one event, so a page need read no more versions than it shows events.

    A tag does not keep the reason for a decision on a change, or say which revisions held awards.
    Those are left for the caller to fill in.
    """
    if before is None:
        happened = list(_on_arrival(after))
    elif before.row_id == after.row_id:
        happened = [TagEvent(EventKind.RECHECKED, after.record, cause=_cause(before, after))]
    else:
        happened = list(_between(before, after))
    if not happened:
        # A file can differ in nothing that shows, such as the order of its blocks.
        happened = [TagEvent(EventKind.CORRECTED, after.record)]
    happened[0] = replace(happened[0], is_first=True, previous=before.record if before else None)
    return happened


def _on_arrival(version: Version) -> Iterator[TagEvent]:
    record, document = version.record, version.document
    kind = EventKind.SUBMITTED if record.is_from_portal else EventKind.LOADED
    yield TagEvent(kind, record, submitted_at=differences.submission_time(document))
    yield from _each_applied(record, document["changes"])
    yield from _event_if_different(
        EventKind.ACTUALS, record, differences.in_actuals([], document["actuals"])
    )


def _between(before: Version, after: Version) -> Iterator[TagEvent]:
    record, old, new = after.record, before.document, after.document
    yield from _event_if_different(
        EventKind.CORRECTED, record, differences.in_what_was_written(old, new)
    )

    if _is_withdrawal(before, after):
        yield TagEvent(EventKind.WITHDRAWN, record)
    elif old["state"] != new["state"]:
        state = TagDifference("tag", "state", old["state"], new["state"])
        yield TagEvent(EventKind.STATE_REPORTED, record, differences=[state])

    decided = after.amendments.get("decision")
    if decided and decided != before.amendments.get("decision"):
        yield _decision_on_tag(record, Decision.model_validate(decided))

    for change in _changes(only_in(after.amended("pending"), before.amended("pending"))):
        yield TagEvent(EventKind.CHANGE_ASKED, record, changes=[change])

    applied = only_in(new["changes"], old["changes"])
    if no_longer_pending := only_in(before.amended("pending"), after.amended("pending")):
        kind = _fate_of_pending(before, after)
        yield TagEvent(kind, record, changes=_changes(no_longer_pending))
        if kind == EventKind.CHANGE_APPROVED:
            applied = []  # The approval has just listed them.

    for change in _changes(only_in(old["changes"], new["changes"])):
        yield TagEvent(EventKind.CHANGE_REMOVED, record, changes=[change])
    yield from _each_applied(record, applied)
    yield from _event_if_different(
        EventKind.ACTUALS, record, differences.in_actuals(old["actuals"], new["actuals"])
    )


def _is_withdrawal(before: Version, after: Version) -> bool:
    return "withdrawn_at" in after.amendments and "withdrawn_at" not in before.amendments


def _fate_of_pending(before: Version, after: Version) -> EventKind:
    """Tell what became of the changes that awaited review before, and no longer do."""
    is_correction = before.amended("corrects") != after.amended("corrects")
    if is_correction or _is_withdrawal(before, after):
        return EventKind.CHANGE_LAPSED
    if only_in(after.amended("changes"), before.amended("changes")):
        return EventKind.CHANGE_APPROVED
    return EventKind.CHANGE_DENIED


def _decision_on_tag(record: Snapshot, decision: Decision) -> TagEvent:
    kind = EventKind.TAG_APPROVED if decision.approved else EventKind.TAG_DENIED
    return TagEvent(
        kind, record, reason=decision.reason, condition=decision.condition, eea=decision.eea
    )


def _each_applied(record: Snapshot, stored: Sequence[Json]) -> Iterator[TagEvent]:
    for change in _changes(stored):
        yield TagEvent(EventKind(change.kind), record, changes=[change])


def _changes(stored: Sequence[Json]) -> list[TagChange]:
    return sorted(map(TagChange.model_validate, stored), key=lambda change: change.at)


def _event_if_different(
    kind: EventKind, record: Snapshot, every: Iterable[TagDifference]
) -> Iterator[TagEvent]:
    if listed := list(islice(every, MOST_DIFFERENCES + 1)):
        has_more = len(listed) > MOST_DIFFERENCES
        yield TagEvent(
            kind, record, differences=listed[:MOST_DIFFERENCES], has_more_differences=has_more
        )


def _cause(before: Version, after: Version) -> RecheckCause | None:
    """Tell why an unchanged tag was judged anew, if the two versions alone can show it."""
    if after.record.rule_book != before.record.rule_book:
        return RecheckCause.RULE_BOOK
    if after.record.alters_master_file:
        return RecheckCause.MASTER_FILE
    old, new = before.record.findings, after.record.findings
    moved = {finding["code"] for finding in (*only_in(old, new), *only_in(new, old))}
    # Each of these rules reads one thing beside the tag and the Master File.
    if moved in ({lookups.crn_limit.code}, {alternates.part_day.code}):
        return RecheckCause.OTHER_TAG
    return RecheckCause.CLOCK if moved == {advice.dynamic_update.code} else None
