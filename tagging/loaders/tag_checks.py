"""Check tags, whatever format they came in, and store them.

A tag that breaks one of CAISO's rules is still stored, and gets its verdict later. Only a tag that
cannot be read refuses the file.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

from django.core.exceptions import ValidationError

from portal.imports.kinds import Load
from portal.revisions.operations import Tally
from tagging import models
from tagging.operations import scheduling, storage
from tagging.queries import tags as queries
from tagging.rules import reading, tag_pieces
from tagging.rules.etag import Tag

# A batch ends at whichever comes first, since one long tag can be the size of many short ones.
_BATCH_TAGS = 900
_BATCH_ROWS = 50_000

_StoredTags = Mapping[tuple[str, str], models.Tag]  # The key is an SC and a tag ID.


@dataclass(frozen=True)
class TagSteps:
    """Like ``Steps``, but a batch at a time, since a large file's tags do not fit in memory.

    A problem may come to light after some batches are stored. The load is one revision, so the
    refusal takes them back.
    """

    read: Callable[[Load], Iterable[Tag]]

    def __call__(self, load: Load) -> Tally:
        tally = Tally()
        for batch in check(load, self.read(load)):
            tally += store(load, batch)
        load.finish()
        return tally


@dataclass(frozen=True)
class CheckedBatch:
    """Some of a file's tags, sorted by how they are to be stored."""

    # An SC that supplies its own data says what happened, so these are stored as they are given.
    history: list[Tag]
    # Any other SC's tags are treated as if its scheduler had submitted them just now.
    submissions: list[Tag]
    stored: _StoredTags


def check(load: Load, tags: Iterable[Tag]) -> Iterator[CheckedBatch]:
    """Drop repeats, give each tag a submission time, and note what it will overwrite."""
    supplying_scs = load.scs(supplying=True)
    untimed_count = 0
    for batch in _batches(reading.each_once(tags)):
        stored = _stored_versions(batch)
        history = [_timed(load, tag, stored) for tag in batch if tag.sc in supplying_scs]
        submissions = [tag for tag in batch if tag.sc not in supplying_scs]
        for tag in history:
            _report_corrections(load, stored.get((tag.sc, tag.tag_id)), tag)
        untimed_count += sum(tag.is_taken_as_on_time for tag in history)
        yield CheckedBatch(history, submissions, stored)

    if untimed_count:
        which = "1 past tag" if untimed_count == 1 else f"{untimed_count:,} past tags"
        load.notes.append(
            f"took {which} with no submission time (submitted_at) as on time for every deadline. "
            "Statements that use such a tag are provisional"
        )


def store(load: Load, batch: CheckedBatch) -> Tally:
    """Store a batch. A submission can still be refused here, just as on the tag's own page."""
    tally = storage.store_loaded(load.change, batch.history)
    for tag in batch.submissions:
        try:
            outcome = scheduling.submit_in(load.change, tag, replace=True)
        except ValidationError as error:
            load.problems.add(f"tag {tag.tag_id!r}: {' '.join(error.messages)}")
            continue
        if outcome.corrected:
            replaced = batch.stored[tag.sc, tag.tag_id]
            _report_corrections(load, replaced, tag.submitted(load.change.at))
        tally += outcome
    return tally


def with_submission_times(load: Load, tags: Iterable[Tag]) -> list[Tag]:
    """Give each tag that has no submission time the one that loading it would give it."""
    timed_tags: list[Tag] = []
    for batch in _batches(tags):
        stored = _stored_versions(batch)
        timed_tags += (_timed(load, tag, stored) for tag in batch)
    return timed_tags


def _timed(load: Load, tag: Tag, stored: _StoredTags) -> Tag:
    if not tag.is_taken_as_on_time:
        return tag
    row = stored.get((tag.sc, tag.tag_id))
    return tag_pieces.with_submission_time(tag, row.value if row else None, now=load.change.at)


def _stored_versions(batch: Iterable[Tag]) -> _StoredTags:
    return queries.stored((tag.sc, tag.tag_id) for tag in batch)


def _report_corrections(load: Load, stored: models.Tag | None, tag: Tag) -> None:
    """Tell the sender which of the stored tag's values this one overwrites or clears."""
    if stored is None:
        return
    written, amendments = storage.carried(stored, tag)
    amended = amendments.applied_to(written)
    if amended.model_dump_json() == stored.document:
        return
    for column, period_text, before, after in tag_pieces.differences(stored.value, amended):
        load.corrections.compare(
            column,
            before,
            after,
            where=partial(str, tag.tag_id + period_text),
            counted="period" if period_text else "tag",
        )


def _batches(tags: Iterable[Tag]) -> Iterator[list[Tag]]:
    batch: list[Tag] = []
    row_count = 0
    for tag in tags:
        batch.append(tag)
        row_count += _row_count(tag)
        if len(batch) == _BATCH_TAGS or row_count >= _BATCH_ROWS:
            yield batch
            batch, row_count = [], 0
    if batch:
        yield batch


def _row_count(tag: Tag) -> int:
    """Count the entries in all of the tag's lists, as a measure of its size in memory."""
    lists = (tag.market_path, tag.segments, tag.profile, tag.changes, tag.actuals)
    count = sum(len(entries) for entries in lists)
    for segment in tag.segments:
        count += len(segment.misc) + len(segment.scheduling_entities)
    return count
