"""Tag files. A tag that breaks a rule is stored; one that cannot be read refuses the file."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

from django.core.exceptions import ValidationError

from portal.files.errors import inside
from portal.files.formats import Json
from portal.imports.kinds import FileKind, Load, anyone
from portal.revisions.operations import Tally
from tagging import models
from tagging.loaders import tag_table
from tagging.operations import scheduling, storage
from tagging.queries import tags
from tagging.rules import reading, tag_pieces
from tagging.rules.etag import Tag

# A batch ends at whichever comes first, since one long tag can be the size of many short ones.
_BATCH_TAGS = 900
_BATCH_ROWS = 50_000

Stored = Mapping[tuple[str, str], models.Tag]  # By SC and tag ID.


def read(load: Load) -> list[Tag]:
    """Every tag in the file's JSON and tables."""
    return [
        tag for batch in _batches(_each_tag(load)) for tag in _timed(load, batch, _stored(batch))
    ]


def _load(load: Load) -> Tally:
    """History loads as given. A scheduler whose SC may not supply history submits instead.

    A problem may come to light after some batches are stored. The load is one revision, so the
    refusal takes them back.
    """
    supplying = load.scs(supplying=True)
    tally, untimed = Tally(), 0
    for batch in _batches(reading.each_once(_each_tag(load))):
        stored = _stored(batch)
        history = _timed(load, [tag for tag in batch if tag.sc in supplying], stored)
        new = [tag for tag in batch if tag.sc not in supplying]
        untimed += sum(tag.is_taken_as_on_time for tag in history)
        for tag in history:
            _report_corrections(load, stored.get((tag.sc, tag.tag_id)), tag)
        tally += storage.store_loaded(load.change, history)
        tally += _submit(load, new, stored)
    load.finish()
    if untimed:
        which = "1 past tag" if untimed == 1 else f"{untimed:,} past tags"
        load.notes.append(
            f"took {which} with no submission time (submitted_at) as on time for every deadline. "
            "Statements that use such a tag are provisional"
        )
    return tally


def _each_tag(load: Load) -> Iterator[Tag]:
    # A table is completed from stored tags, so it is read before any batch is stored.
    from_tables = tag_table.read(load)
    scs, expected_sc = load.scs(), load.expected_sc()
    for document in load.documents:
        if isinstance(document, Json):
            with inside(document.part):
                items = (reading.marked_if_untimed(i, now=load.change.at) for i in document.items())
                if document.is_list():
                    yield from reading.each_tag(items, scs=scs, expected_sc=expected_sc)
                else:
                    [value] = items
                    yield from reading.read_tags(value, scs=scs, expected_sc=expected_sc)
    yield from from_tables


def _stored(batch: Iterable[Tag]) -> Stored:
    return tags.stored((tag.sc, tag.tag_id) for tag in batch)


def _timed(load: Load, batch: Iterable[Tag], stored: Stored) -> list[Tag]:
    timed = []
    for tag in batch:
        row = stored.get((tag.sc, tag.tag_id)) if tag.is_taken_as_on_time else None
        timed.append(
            tag_pieces.with_submission_time(tag, row.value if row else None, now=load.change.at)
        )
    return timed


def _report_corrections(load: Load, row: models.Tag | None, tag: Tag) -> None:
    if row is None:
        return
    written, amendments = storage.carried(row, tag)
    after = amendments.applied_to(written)
    if after.model_dump_json() != row.document:
        for column, when, was, now in tag_pieces.differences(row.value, after):
            where = partial(str, tag.tag_id + when)
            load.corrections.compare(
                column, was, now, where=where, counted="period" if when else "tag"
            )


def _batches(every: Iterable[Tag]) -> Iterator[list[Tag]]:
    batch: list[Tag] = []
    rows = 0
    for tag in every:
        batch.append(tag)
        rows += _row_count(tag)
        if len(batch) == _BATCH_TAGS or rows >= _BATCH_ROWS:
            yield batch
            batch, rows = [], 0
    if batch:
        yield batch


def _row_count(tag: Tag) -> int:
    """The entries in all of the tag's lists, which its size in memory follows."""
    lists = (tag.market_path, tag.segments, tag.profile, tag.changes, tag.actuals)
    in_segments = sum(len(s.misc) + len(s.scheduling_entities) for s in tag.segments)
    return sum(map(len, lists)) + in_segments


def _submit(load: Load, batch: Iterable[Tag], stored: Stored) -> Tally:
    tally = Tally()
    for tag in batch:
        try:
            outcome = scheduling.submit_in(load.change, tag, replace=True)
        except ValidationError as error:
            load.problems.add(f"tag {tag.tag_id!r}: {' '.join(error.messages)}")
            continue
        if outcome.corrected:
            _report_corrections(load, stored[tag.sc, tag.tag_id], tag.submitted(load.change.at))
        tally += outcome
    return tally


TAGS = FileKind(
    "tags",
    "tags",
    _load,
    tag_table.LAYOUT,
    stores="tags",
    also=Json,
    open_to=anyone,
    example=tag_table.EXAMPLE,
    about="A row for each hour or interval, with the path on any one of a tag's rows. A table "
    "replaces only the trade dates that it mentions. Add seg3_ or market3_ columns as needed.",
)
