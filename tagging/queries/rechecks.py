"""Run the rule book on some of an SC's tags, and on those that they crowd or free on a CRN."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from portal.markettime import DateRange
from portal.masterfile.records import MasterFile
from tagging import models
from tagging.queries import days
from tagging.queries.award_books import AwardBooks
from tagging.rules import book, etag
from tagging.rules.amendments import Amendments
from tagging.rules.awards import Award, AwardBook
from tagging.rules.findings import Case

Order = tuple[datetime, str]


class VerdictValues(NamedTuple):
    verdict: str
    counts: bool
    legs: list[dict[str, Any]]
    needs_dispatcher: bool
    findings: list[dict[str, Any]]

    @property
    def settled_on(self) -> object:
        """A change to the rest cannot move a statement, or another tag's verdict."""
        return self.verdict, self.counts, self.legs


class TagRow(NamedTuple):
    tag_id: str
    document: str
    amendments: dict[str, Any]
    row_id: int | None = None  # A tag that the revision itself writes may have no row yet.
    verdict: VerdictValues | None = None


class Judgement(NamedTuple):
    order: Order
    tag_id: str
    row_id: int | None
    dates: DateRange
    values: VerdictValues


@dataclass(order=True)
class _OnCrn:
    """What is kept of a tag on a CRN, as a large file's tags do not fit in memory once parsed."""

    order: Order
    row: TagRow = field(compare=False)
    crns: Collection[str] = field(compare=False)
    dates: DateRange = field(compare=False)

    @classmethod
    def of(cls, row: TagRow, tag: etag.Tag) -> "_OnCrn":
        return cls(book.submission_order(tag), row, tag.crns, tag.dates)

    @property
    def places(self) -> list[tuple[str, date]]:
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
) -> Iterator[Judgement]:
    """The verdicts on these stored tags, on the new ones, and on any that follow from them.

    The new tags and awards stand in for stored ones with their keys, so this works on a draft.
    ``old_documents`` are the tags that the new ones replace.
    """
    awards = AwardBooks(sc, registered, new_awards)
    replaced = {row.tag_id for row in new_tags}
    stored = (row for row in _rows(sorted(row_ids)) if row.tag_id not in replaced)
    queue = _CrnQueue(sc, left_out=replaced)

    def judged(row: TagRow, tag: etag.Tag, earlier: Sequence[Case] = ()) -> Judgement:
        amended = Amendments.model_validate(row.amendments)
        case = Case(tag, registered, awards.for_tag(tag), now, earlier)
        checked = book.check(case, amended.decision)
        values = VerdictValues(
            verdict=checked.verdict,
            counts=checked.counts,
            legs=[vars(leg) for leg in checked.legs],
            needs_dispatcher=checked.awaits_review or bool(amended.pending),
            findings=[vars(finding) for finding in checked.findings],
        )
        return Judgement(book.submission_order(tag), tag.tag_id, row.row_id, tag.dates, values)

    @lru_cache(maxsize=2048)
    def earlier_case(document: str) -> Case:
        return Case(models.parse_tag(document), registered, AwardBook(), now)

    for rows in (new_tags, stored):
        for row in rows:
            tag = _parse(row.document)
            if tag.crns:
                queue.add(_OnCrn.of(row, tag))
            else:
                yield judged(row, tag)

    for document in old_documents:
        old = _parse(document)
        queue.add_those_after(_OnCrn.of(TagRow(old.tag_id, "", {}), old))
    for due in queue:
        earlier = [earlier_case(other.row.document) for other in queue.counting_before(due)]
        judgement = judged(due.row, _parse(due.row.document), earlier)
        yield judgement
        before, after = due.row.verdict, judgement.values
        if after.counts:
            queue.count(due)
        if before.settled_on != after.settled_on if before else after.counts:
            queue.add_those_after(due)


class _CrnQueue:
    """Tags on CRNs, handed out in the order submitted, as earlier ones use up a limit first."""

    def __init__(self, sc: str, *, left_out: Collection[str]) -> None:
        self._sc = sc
        self._due: list[_OnCrn] = []
        self._known = set(left_out)  # The tag IDs that are not to be read from the database.
        self._read_places: set[tuple[str, date]] = set()
        # By CRN and date, then by tag ID: the tags that count, and the stored ones not yet due.
        self._counting: dict[tuple[str, date], dict[str, _OnCrn]] = defaultdict(dict)
        self._resting: dict[tuple[str, date], dict[str, _OnCrn]] = defaultdict(dict)

    def __iter__(self) -> Iterator[_OnCrn]:
        while self._due:
            yield heapq.heappop(self._due)

    def add(self, tag: _OnCrn) -> None:
        self._known.add(tag.row.tag_id)
        for place in tag.places:
            self._counting[place].pop(tag.row.tag_id, None)
            self._resting[place].pop(tag.row.tag_id, None)
        heapq.heappush(self._due, tag)

    def add_those_after(self, tag: _OnCrn) -> None:
        for other in self._beside(tag, self._resting):
            if other > tag:
                self.add(other)

    def count(self, tag: _OnCrn) -> None:
        for place in tag.places:
            self._counting[place][tag.row.tag_id] = tag

    def counting_before(self, tag: _OnCrn) -> list[_OnCrn]:
        return [other for other in self._beside(tag, self._counting) if other < tag]

    def _beside(
        self, tag: _OnCrn, index: dict[tuple[str, date], dict[str, _OnCrn]]
    ) -> list[_OnCrn]:
        if not self._read_places.issuperset(tag.places):
            self._read_places.update(tag.places)
            self._read(tag.crns, tag.dates)
        by_id = {name: other for place in tag.places for name, other in index[place].items()}
        return list(by_id.values())

    def _read(self, crns: Collection[str], dates: DateRange) -> None:
        for row in _rows(days.rows_on_crns(self._sc, crns, dates)):
            if row.tag_id not in self._known:
                self._known.add(row.tag_id)
                stored = _OnCrn.of(row, models.parse_tag(row.document))
                for place in stored.places:
                    self._resting[place][row.tag_id] = stored
                if row.verdict and row.verdict.counts:
                    self.count(stored)


def _rows(row_ids: Iterable[int]) -> Iterator[TagRow]:
    fields = ("tag__tag_id", "tag__document", "tag__amendments", "tag", *VerdictValues._fields)
    for tag_id, document, amendments, row_id, *verdict in days.verdict_values_of(row_ids, *fields):
        yield TagRow(tag_id, document, amendments, row_id, VerdictValues(*verdict))


def _parse(document: str) -> etag.Tag:
    """``models.parse_tag`` keeps what it parses, and thousands of long tags would fill memory."""
    return etag.Tag.model_validate_json(document)
