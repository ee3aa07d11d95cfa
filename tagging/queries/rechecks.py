"""Run the rule book on some of an SC's tags, and on those that they crowd or free on a CRN."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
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

Order = tuple[datetime, str]


class VerdictValues(NamedTuple):
    verdict: str
    counts: bool
    legs: list[dict[str, Any]]
    needs_dispatcher: bool
    findings: list[dict[str, Any]]
    rule_book: int = versions.CURRENT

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
    rule_book: int = versions.CURRENT  # The version that it was last checked under.


class Judgement(NamedTuple):
    order: Order
    tag_id: str
    row_id: int | None
    dates: DateRange
    values: VerdictValues

    @classmethod
    def of(cls, row: TagRow, tag: etag.Tag, values: VerdictValues) -> "Judgement":
        return cls(book.submission_order(tag), tag.tag_id, row.row_id, tag.dates, values)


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
    adopting: bool = False,
) -> Iterator[Judgement]:
    """The verdicts on these stored tags, on the new ones, and on any that follow from them.

    The new tags and awards stand in for stored ones with their keys, so this works on a draft.
    ``old_documents`` are the tags that the new ones replace. With ``adopting``, these stored tags
    move to the current rule book, however old they are.
    """
    awards = AwardBooks(sc, registered, new_awards)
    replaced = {row.tag_id for row in new_tags}
    stored = (row for row in _rows(sorted(row_ids)) if row.tag_id not in replaced)
    if adopting:
        stored = (row._replace(rule_book=versions.CURRENT) for row in stored)
    queue = _CrnQueue(sc, left_out=replaced)
    neighbours = _Neighbours(sc, registered, now)

    def judged(row: TagRow, tag: etag.Tag, earlier: Sequence[Case] = ()) -> Judgement:
        amended = Amendments.model_validate(row.amendments)
        rule_book = versions.for_stored_tag(tag, last_checked_under=row.rule_book, now=now)
        case = Case(tag, registered, awards.for_tag(tag), now, earlier, rule_book=rule_book)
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

    @lru_cache(maxsize=2048)
    def earlier_case(document: str) -> Case:
        return Case(models.parse_tag(document), registered, AwardBook(), now)

    for rows in (new_tags, stored):
        for row in rows:
            tag = _parse(row.document)
            if tag.crns:
                queue.add(_OnCrn.of(row, tag))
            else:
                yield from neighbours.pass_on(judged(row, tag), tag)

    for document in old_documents:
        old = _parse(document)
        queue.add_those_after(_OnCrn.of(TagRow(old.tag_id, "", {}), old))
        neighbours.note_change(old)
    for due in queue:
        earlier = [earlier_case(other.row.document) for other in queue.counting_before(due)]
        tag = _parse(due.row.document)
        judgement = judged(due.row, tag, earlier)
        yield from neighbours.pass_on(judgement, tag)
        before, after = due.row.verdict, judgement.values
        if after.counts:
            queue.count(due)
        if before.settled_on != after.settled_on if before else after.counts:
            queue.add_those_after(due)
    yield from neighbours.finish()


class _Neighbours:
    """Tags at alternate interties, which are warned by what their resource's other tags cover."""

    def __init__(self, sc: str, registered: MasterFile, now: datetime) -> None:
        self._sc, self._registered, self._now = sc, registered, now
        self._judged_ids: set[str] = set()
        self._held: list[tuple[Judgement, etag.Tag]] = []
        self._changed: dict[str, list[DateRange]] = defaultdict(list)  # By resource.

    def pass_on(self, judgement: Judgement, tag: etag.Tag) -> Iterator[Judgement]:
        """Yield the judgement, unless it must wait until it is known which other tags count."""
        self._judged_ids.add(tag.tag_id)
        if self.note_change(tag):
            self._held.append((judgement, tag))
        else:
            yield judgement

    def note_change(self, tag: etag.Tag) -> bool:
        """Returns whether the tag has any date at an alternate intertie."""
        resources = alternates.moved_resources(tag, self._registered)
        for resource_id in resources:
            self._changed[resource_id].append(tag.dates)
        return bool(resources)

    def finish(self) -> Iterator[Judgement]:
        """The judgements that were held, and those of the stored tags beside them."""
        to_warn = [*self._held, *self._stored_beside_changes()]
        # A long tag among those has further neighbours on its other days.
        for _, tag in to_warn:
            self.note_change(tag)
        known = [*self._held, *self._stored_beside_changes()]
        counting = [tag for judgement, tag in known if judgement.values.counts]
        for judgement, tag in to_warn:
            values = judgement.values
            case = Case(tag, self._registered, AwardBook(), self._now, rule_book=values.rule_book)
            findings = book.with_neighbours([Finding(**f) for f in values.findings], case, counting)
            yield judgement._replace(values=values._replace(findings=list(map(vars, findings))))

    def _stored_beside_changes(self) -> Iterator[tuple[Judgement, etag.Tag]]:
        row_ids = {
            row_id
            for resource_id, spans in self._changed.items()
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
        values = VerdictValues(*verdict)
        yield TagRow(tag_id, document, amendments, row_id, values, values.rule_book)


def _parse(document: str) -> etag.Tag:
    """``models.parse_tag`` keeps what it parses, and thousands of long tags would fill memory."""
    return etag.Tag.model_validate_json(document)
