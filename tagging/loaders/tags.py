"""Read tags from a file's JSON and tables. ``tag_checks`` then checks and stores them."""

from collections.abc import Iterator

from portal.files.errors import inside
from portal.files.formats import Json
from portal.imports.kinds import FileKind, Load, anyone
from tagging.loaders import tag_checks, tag_table
from tagging.loaders.tag_checks import TagSteps
from tagging.rules import reading
from tagging.rules.etag import Tag


def read(load: Load) -> list[Tag]:
    """Return all of the file's tags at once, for a caller that will not store them."""
    return tag_checks.with_submission_times(load, _read_each(load))


def _read_each(load: Load) -> Iterator[Tag]:
    # A table is completed from stored tags, so it is read before any batch is stored.
    from_tables = tag_table.read(load)
    scs, expected_sc = load.scs(), load.expected_sc()
    for document in load.documents:
        if not isinstance(document, Json):
            continue
        with inside(document.part):
            now = load.change.at
            items = (reading.marked_if_untimed(item, now=now) for item in document.items())
            if document.is_list():
                yield from reading.each_tag(items, scs=scs, expected_sc=expected_sc)
            else:
                [only_item] = items
                yield from reading.read_tags(only_item, scs=scs, expected_sc=expected_sc)
    yield from from_tables


TAGS = FileKind(
    "tags",
    "tags",
    TagSteps(_read_each),
    tag_table.LAYOUT,
    stores="tags",
    also=Json,
    open_to=anyone,
    example=tag_table.EXAMPLE,
    about="A row for each hour or interval, with the path on any one of a tag's rows. A table "
    "replaces only the trade dates that it mentions. Add seg3_ or market3_ columns as needed.",
)
