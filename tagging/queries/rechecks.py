"""Run the rule book on some of an SC's tags, and on any others whose verdicts then move.

Two rules look beyond one tag. Tags on a CRN share its MW limit in the order that they were
submitted, so a change to one can crowd out or let in later ones: ``_CrnQueue`` follows that. Tags
at an alternate intertie must span the day between them: ``_Neighbours`` follows that.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

from portal import markettime
from portal.markettime import DateRange
from portal.masterfile.records import MasterFile
from tagging import models
from tagging.queries import days
from tagging.queries.award_books import AwardBooks
from tagging.rules import alternates, book, etag, versions
from tagging.rules.amendments import Amendments
from tagging.rules.awards import Award, AwardBook
from tagging.rules.findings import Case, Finding

Order = tuple[datetime, str]  # See ``book.submission_order``.
_CrnDay = tuple[str, date]


class VerdictValues(NamedTuple):
    """What a verdict's row holds beside its key."""

    verdict: str
    counts: bool
    legs: list[dict[str, Any]]
    needs_dispatcher: bool
    findings: list[dict[str, Any]]
    rule_book: int = versions.CURRENT

    @property
    def settled_on(self) -> object:
        """The values that can move a statement, or another tag's verdict."""
        return self.verdict, self.counts, self.legs


class TagRow(NamedTuple):
    """A tag as it is stored or about to be, with its stored verdict if it has one."""

    tag_id: str
    document: str
    amendments: dict[str, Any]
    row_id: int | None = None  # A tag that the revision itself writes may have no row yet.
    verdict: VerdictValues | None = None
    rule_book: int = versions.CURRENT  # It was last checked under this version.


class Judgement(NamedTuple):
    """A verdict that has been worked out but not yet stored, with the tag that it is for."""

    order: Order
    tag_id: str
    row_id: int | None
    dates: DateRange
    values: VerdictValues

    @classmethod
    def of(cls, row: TagRow, tag: etag.Tag, values: VerdictValues) -> "Judgement":
        return cls(book.submission_order(tag), tag.tag_id, row.row_id, tag.dates, values)


@dataclass(order=True)
class _TagOnCrn:
    """What is kept of a tag on a CRN, as a large file's parsed tags would fill the memory."""

    order: Order
    row: TagRow = field(compare=False)
    crns: Collection[str] = field(compare=False)
    dates: DateRange = field(compare=False)

    @classmethod
    def of(cls, row: TagRow, tag: etag.Tag) -> "_TagOnCrn":
        return cls(book.submission_order(tag), row, tag.crns, tag.dates)

    @property
    def crn_days(self) -> list[_CrnDay]:
        return [(crn, day) for crn in self.crns for day in self.dates]


def judge(
    sc: str,
    row_ids: Collection[int],
    *,
    registered: MasterFile,
    now: datetime,
    new_tags: Sequence[TagRow] = (),
    old_documents: Iterable[str] = (),
    new_awards: Iterable[Award] = (),
    adopting: bool = False,
) -> Iterator[Judgement]:
    """The verdicts on these stored tags, on the new ones, and on any that follow from them.

    The new tags and awards stand in for stored ones with their keys, so this works on a draft.
    ``old_documents`` are the tags that the new ones replace. With ``adopting``, these stored tags
    move to the current rule book, however old they are.
    """
    replaced = {row.tag_id for row in new_tags}
    stored = (row for row in _rows(sorted(row_ids)) if row.tag_id not in replaced)
    if adopting:
        stored = (row._replace(rule_book=versions.CURRENT) for row in stored)
    checker = _Checker(AwardBooks(sc, registered, new_awards), registered, now)
    queue = _CrnQueue(sc, left_out=replaced)
    neighbours = _Neighbours(sc, registered, now)

    # A tag on no CRN can be judged at once. The others must wait for their turn.
    for row in chain(new_tags, stored):
        tag = _parse(row.document)
        if tag.crns:
            queue.add(_TagOnCrn.of(row, tag))
        else:
            yield from neighbours.pass_on(checker.judge(row, tag), tag)

    # A tag that is replaced gives up its room on a CRN, and its hours at an alternate intertie.
    for document in old_documents:
        old = _parse(document)
        queue.add_those_after(_TagOnCrn.of(TagRow(old.tag_id, document="", amendments={}), old))
        neighbours.note_change(old)

    for due in queue:
        earlier = [other.row for other in queue.counting_before(due)]
        tag = _parse(due.row.document)
        judgement = checker.judge(due.row, tag, earlier_on_crns=earlier)
        yield from neighbours.pass_on(judgement, tag)
        if judgement.values.counts:
            queue.count(due)
        if _may_move_later_tags(due.row.verdict, judgement.values):
            queue.add_those_after(due)

    yield from neighbours.finish()


def _may_move_later_tags(before: VerdictValues | None, after: VerdictValues) -> bool:
    """Whether a tag on a CRN now leaves a different amount of room for those after it."""
    if before is None:
        return after.counts
    return before.settled_on != after.settled_on


class _Checker:
    """Runs the rule book on one SC's tags, one at a time."""

    def __init__(self, awards: AwardBooks, registered: MasterFile, now: datetime) -> None:
        self._awards, self._registered, self._now = awards, registered, now

        # Every later tag on a CRN looks at the same earlier ones, so their cases are kept.
        @lru_cache(maxsize=2048)
        def earlier_case(document: str) -> Case:
            return Case(models.parse_tag(document), registered, AwardBook(), now)

        self._earlier_case = earlier_case

    def judge(
        self, row: TagRow, tag: etag.Tag, *, earlier_on_crns: Iterable[TagRow] = ()
    ) -> Judgement:
        amended = Amendments.model_validate(row.amendments)
        rule_book = versions.for_stored_tag(tag, last_checked_under=row.rule_book, now=self._now)
        case = Case(
            tag,
            self._registered,
            self._awards.for_tag(tag),
            self._now,
            earlier_on_crns=[self._earlier_case(other.document) for other in earlier_on_crns],
            rule_book=rule_book,
        )
        checked = book.check(case, amended.decision)
        values = VerdictValues(
            verdict=checked.verdict,
            counts=checked.counts,
            legs=[vars(leg) for leg in checked.legs],
            needs_dispatcher=checked.awaits_review or bool(amended.pending),
            findings=[vars(finding) for finding in checked.findings],
            rule_book=rule_book,
        )
        return Judgement.of(row, tag, values)


class _Neighbours:
    """Tags at alternate interties, which are warned by what their resource's other tags cover."""

    def __init__(self, sc: str, registered: MasterFile, now: datetime) -> None:
        self._sc, self._registered, self._now = sc, registered, now
        self._judged_ids: set[str] = set()
        self._held: list[tuple[Judgement, etag.Tag]] = []
        self._changed_dates: dict[str, list[DateRange]] = defaultdict(list)  # Keys are resources.

    def pass_on(self, judgement: Judgement, tag: etag.Tag) -> Iterator[Judgement]:
        """Yield the judgement, unless it must wait until it is known which other tags count."""
        self._judged_ids.add(tag.tag_id)
        if self.note_change(tag):
            self._held.append((judgement, tag))
        else:
            yield judgement

    def note_change(self, tag: etag.Tag) -> bool:
        """Note the tag's dates at alternate interties, and return whether it has any."""
        resources = alternates.moved_resources(tag, self._registered)
        for resource_id in resources:
            self._changed_dates[resource_id].append(tag.dates)
        return bool(resources)

    def finish(self) -> Iterator[Judgement]:
        """Yield the judgements that were held, and those of the stored tags beside them."""
        to_warn = [*self._held, *self._stored_beside_changes()]
        # A long tag among those has further neighbours on its other days.
        for _, tag in to_warn:
            self.note_change(tag)
        known = [*self._held, *self._stored_beside_changes()]
        counting = [tag for judgement, tag in known if judgement.values.counts]
        for judgement, tag in to_warn:
            values = judgement.values
            case = Case(tag, self._registered, AwardBook(), self._now, rule_book=values.rule_book)
            findings = [Finding(**finding) for finding in values.findings]
            updated = [vars(finding) for finding in book.with_neighbours(findings, case, counting)]
            yield judgement._replace(values=values._replace(findings=updated))

    def _stored_beside_changes(self) -> Iterator[tuple[Judgement, etag.Tag]]:
        row_ids = {
            row_id
            for resource_id, spans in self._changed_dates.items()
            for dates in markettime.merged(spans)
            for row_id in days.rows_naming(self._sc, resource_id, dates)
        }
        for row in _rows(sorted(row_ids)):
            if row.verdict and row.tag_id not in self._judged_ids:
                tag = models.parse_tag(row.document)
                yield Judgement.of(row, tag, row.verdict), tag


class _CrnQueue:
    """Tags on CRNs, handed out in the order submitted, as earlier ones use up a limit first."""

    def __init__(self, sc: str, *, left_out: Collection[str]) -> None:
        self._sc = sc
        self._due: list[_TagOnCrn] = []  # This is a heap, with the earliest submitted on top.
        self._known = set(left_out)  # These tag IDs are not to be read from the database.
        self._read_crn_days: set[_CrnDay] = set()
        # These hold the tags that count, and the stored tags that need no check so far. Both are
        # keyed by CRN and date, and then by tag ID.
        self._counting: dict[_CrnDay, dict[str, _TagOnCrn]] = defaultdict(dict)
        self._not_due: dict[_CrnDay, dict[str, _TagOnCrn]] = defaultdict(dict)

    def __iter__(self) -> Iterator[_TagOnCrn]:
        while self._due:
            yield heapq.heappop(self._due)

    def add(self, tag: _TagOnCrn) -> None:
        """Queue a tag to be checked. Until then, it is not known to count."""
        self._known.add(tag.row.tag_id)
        for crn_day in tag.crn_days:
            self._counting[crn_day].pop(tag.row.tag_id, None)
            self._not_due[crn_day].pop(tag.row.tag_id, None)
        heapq.heappush(self._due, tag)

    def add_those_after(self, tag: _TagOnCrn) -> None:
        """Queue the stored tags that share a CRN and a date with this one, and came after it."""
        for other in self._beside(tag, self._not_due):
            if other > tag:
                self.add(other)

    def count(self, tag: _TagOnCrn) -> None:
        """Note that a tag counts, and so takes up room on its CRNs."""
        for crn_day in tag.crn_days:
            self._counting[crn_day][tag.row.tag_id] = tag

    def counting_before(self, tag: _TagOnCrn) -> list[_TagOnCrn]:
        return [other for other in self._beside(tag, self._counting) if other < tag]

    def _beside(
        self, tag: _TagOnCrn, index: dict[_CrnDay, dict[str, _TagOnCrn]]
    ) -> list[_TagOnCrn]:
        """The tags in an index that share a CRN and a date with this one, read on first need."""
        if not self._read_crn_days.issuperset(tag.crn_days):
            self._read_crn_days.update(tag.crn_days)
            self._read(tag.crns, tag.dates)
        by_id: dict[str, _TagOnCrn] = {}
        for crn_day in tag.crn_days:
            by_id |= index[crn_day]
        return list(by_id.values())

    def _read(self, crns: Collection[str], dates: DateRange) -> None:
        for row in _rows(days.rows_on_crns(self._sc, crns, dates)):
            if row.tag_id not in self._known:
                self._known.add(row.tag_id)
                stored = _TagOnCrn.of(row, models.parse_tag(row.document))
                for crn_day in stored.crn_days:
                    self._not_due[crn_day][row.tag_id] = stored
                if row.verdict and row.verdict.counts:
                    self.count(stored)


def _rows(row_ids: Iterable[int]) -> Iterator[TagRow]:
    fields = ("tag__tag_id", "tag__document", "tag__amendments", "tag", *VerdictValues._fields)
    for tag_id, document, amendments, row_id, *verdict in days.verdict_values_of(row_ids, *fields):
        values = VerdictValues(*verdict)
        yield TagRow(tag_id, document, amendments, row_id, values, values.rule_book)


def _parse(document: str) -> etag.Tag:
    """Parse a tag without the cache of ``models.parse_tag``, which long tags would swell."""
    return etag.Tag.model_validate_json(document)
