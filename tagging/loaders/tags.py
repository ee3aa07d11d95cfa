"""Tag files. A tag that breaks a rule is stored; one that cannot be read refuses the file."""

from collections.abc import Iterable

from django.core.exceptions import ValidationError

from portal.files.errors import Problems, inside
from portal.files.formats import Json
from portal.imports.kinds import FileKind, Load, anyone
from portal.revisions.operations import Tally
from tagging.loaders import tag_table
from tagging.operations import scheduling, storage
from tagging.rules import reading
from tagging.rules.etag import Tag


def read(load: Load) -> list[Tag]:
    """Every tag in the file's JSON and tables."""
    tags, scs = [], load.scs()
    for document in load.documents:
        if isinstance(document, Json):
            with inside(document.part):
                tags += reading.read_tags(document.value(), scs=scs, expected_sc=load.expected_sc())
    return tags + tag_table.read(load)


def _load(load: Load) -> Tally:
    """History loads as given. A scheduler whose SC may not supply history submits instead."""
    tags, supplying = reading.without_repeats(read(load)), load.scs(supplying=True)
    history = [tag for tag in tags if tag.sc in supplying]
    new = [tag for tag in tags if tag.sc not in supplying]
    return storage.store_loaded(load.change, history) + _submit(load, new)


def _submit(load: Load, tags: Iterable[Tag]) -> Tally:
    problems, tally = Problems(), Tally()
    for tag in tags:
        try:
            tally += scheduling.submit_in(load.change, tag, replace=True)
        except ValidationError as error:
            problems.add(f"tag {tag.tag_id!r}: {' '.join(error.messages)}")
    problems.raise_if_any()
    return tally


TAGS = FileKind(
    "tags", "tags", _load, tag_table.LAYOUT, also=Json, open_to=anyone, example=tag_table.EXAMPLE
)
