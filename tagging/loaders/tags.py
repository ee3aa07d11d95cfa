"""Tag files. A tag that breaks a rule is stored; one that cannot be read refuses the file."""

from collections.abc import Iterable, Iterator

from django.core.exceptions import ValidationError

from portal.files.errors import Problems, inside
from portal.files.formats import Json
from portal.imports.kinds import FileKind, Load, anyone
from portal.revisions.operations import Tally
from tagging.loaders import tag_table
from tagging.operations import scheduling, storage
from tagging.rules import reading
from tagging.rules.etag import Tag

# A batch ends at whichever comes first, since one long tag can be the size of many short ones.
_BATCH_TAGS = 900
_BATCH_ROWS = 50_000


def read(load: Load) -> list[Tag]:
    """Every tag in the file's JSON and tables."""
    return list(_each_tag(load))


def _load(load: Load) -> Tally:
    """History loads as given. A scheduler whose SC may not supply history submits instead.

    A problem may come to light after some batches are stored. The load is one transaction, so
    the refusal takes them back.
    """
    supplying = load.scs(supplying=True)
    problems, tally = Problems(), Tally()
    for batch in _batches(reading.each_once(_each_tag(load))):
        history = [tag for tag in batch if tag.sc in supplying]
        new = [tag for tag in batch if tag.sc not in supplying]
        tally += storage.store_loaded(load.change, history)
        tally += _submit(load, new, problems)
    problems.raise_if_any()
    return tally


def _each_tag(load: Load) -> Iterator[Tag]:
    # A table takes its missing times from stored tags, so it is read before any batch is stored.
    from_tables = tag_table.read(load)
    scs, expected_sc = load.scs(), load.expected_sc()
    for document in load.documents:
        if isinstance(document, Json):
            with inside(document.part):
                if document.is_list():
                    yield from reading.each_tag(document.items(), scs=scs, expected_sc=expected_sc)
                else:
                    [value] = document.items()
                    yield from reading.read_tags(value, scs=scs, expected_sc=expected_sc)
    yield from from_tables


def _batches(tags: Iterable[Tag]) -> Iterator[list[Tag]]:
    batch: list[Tag] = []
    rows = 0
    for tag in tags:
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


def _submit(load: Load, tags: Iterable[Tag], problems: Problems) -> Tally:
    tally = Tally()
    for tag in tags:
        try:
            tally += scheduling.submit_in(load.change, tag, replace=True)
        except ValidationError as error:
            problems.add(f"tag {tag.tag_id!r}: {' '.join(error.messages)}")
    return tally


TAGS = FileKind(
    "tags", "tags", _load, tag_table.LAYOUT, also=Json, open_to=anyone, example=tag_table.EXAMPLE
)
