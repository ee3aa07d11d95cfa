"""Read tags from JSON values, and say exactly why one cannot be read."""

import hashlib
from collections.abc import Container, Iterable, Iterator
from datetime import datetime
from typing import Annotated, Any

from pydantic import FailFast, ValidationError

from portal.files.errors import FileError, Problems, found
from tagging.rules import etag
from tagging.rules.etag import Tag

_EXPECTED = {"model_type": "an object", "string_type": "text", "tuple_type": "a list"}
# Pydantic gathers all of a tag's errors before it reports any, and millions would fill the memory.
# So a tag with more rows than this is first tried in a form that stops at each list's first error.
_LONG_TAG_ROWS = 20_000


class _FailFastSegment(etag.Segment):
    scheduling_entities: Annotated[tuple[etag.Text, ...], FailFast()]
    misc: Annotated[tuple[etag.Token, ...], FailFast()] = ()


class _FailFastTag(Tag):
    market_path: Annotated[tuple[etag.MarketRow, ...], FailFast()]
    segments: Annotated[tuple[_FailFastSegment, ...], FailFast()]
    profile: Annotated[tuple[etag.Block, ...], FailFast()]
    changes: Annotated[tuple[etag.TagChange, ...], FailFast()] = ()
    actuals: Annotated[tuple[etag.Actual, ...], FailFast()] = ()


def read_tags(
    value: Any, *, scs: Container[str], expected_sc: str, now: datetime | None = None
) -> list[Tag]:
    """Read one tag or a list of them, or raise a ``FileError`` with every problem.

    A tag must belong to one of ``scs``, which ``expected_sc`` describes for the message. With
    ``now``, a tag that does not say when it was submitted takes that time.
    """
    if isinstance(value, dict) and "tag_id" in value:
        value = [value]
    if not isinstance(value, list):
        raise FileError("expected a JSON list of tags, in square brackets")
    return list(each_tag(value, scs=scs, expected_sc=expected_sc, now=now))


def marked_if_untimed(item: Any, *, now: datetime) -> Any:
    """A file's tag with no submission time is given a stand-in, for its loader to decide on."""
    if isinstance(item, dict) and not item.get("submitted_at"):
        return item | {"submitted_at": now, "assumed": [etag.SUBMITTED_AT]}
    return item


def each_tag(
    items: Iterable[Any], *, scs: Container[str], expected_sc: str, now: datetime | None = None
) -> Iterator[Tag]:
    """Yield the tags that can be read. After the last, raise the problems of all the others."""
    problems = Problems()
    for number, item in enumerate(items, start=1):
        where = _name_in_file(number, item)
        if now and isinstance(item, dict) and not item.get("submitted_at"):
            item = item | {"submitted_at": now}
        try:
            if _row_count(item) > _LONG_TAG_ROWS:
                _FailFastTag.model_validate(item)
            tag = Tag.model_validate(item)
        except ValidationError as error:
            for cause in causes(error):
                problems.add(f"{where}{cause}")
            continue
        if tag.sc in scs:
            yield tag
        else:
            problems.add(f"{where}, field sc: {found(tag.sc)}; expected {expected_sc}")
    problems.raise_if_any()


def without_repeats(tags: list[Tag]) -> list[Tag]:
    """Drop repeated tags. A tag may come twice in one file, but only with the same values."""
    return list(each_once(tags))


def each_once(tags: Iterable[Tag]) -> Iterator[Tag]:
    """Yield the first tag with each ID. After the last, refuse any repeats with other values."""
    problems = Problems()
    # Only a digest of each tag is kept, as a large file's tags do not fit in memory.
    firsts: dict[tuple[str, str], tuple[int, bytes]] = {}
    for number, tag in enumerate(tags, start=1):
        digest = hashlib.sha256(tag.model_dump_json().encode()).digest()
        first_number, first_digest = firsts.setdefault((tag.sc, tag.tag_id), (number, digest))
        if number == first_number:
            yield tag
        elif digest != first_digest:
            problems.add(
                f"tag {number} ({tag.tag_id!r}), field tag_id: "
                f"tag {first_number} has this ID and other values"
            )
    problems.raise_if_any()


def causes(error: ValidationError) -> Iterator[str]:
    """Word each error. Each begins with a comma or a colon, to follow the name of what was read."""
    for detail in error.errors():
        where = f", field {_field_path(detail['loc'])}" if detail["loc"] else ""
        expected = _EXPECTED.get(detail["type"]) or detail["msg"]
        for prefix in ("Value error, ", "Input should be ", "String should have "):
            expected = expected.removeprefix(prefix)
        if detail["type"] == "missing":
            yield f"{where}: it is missing"
        elif isinstance(detail["input"], dict | list):
            yield f"{where}: expected {expected}"
        else:
            yield f"{where}: {found(detail['input'])}; expected {expected}"


def _name_in_file(number: int, item: Any) -> str:
    tag_id = item.get("tag_id") if isinstance(item, dict) else None
    return f"tag {number} ({tag_id[:100]!r})" if isinstance(tag_id, str) else f"tag {number}"


def _field_path(location: Iterable[int | str]) -> str:
    """Spell pydantic's location of an error as in ``segments[2].por``, counting rows from 1."""
    steps = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in location)
    return "".join(steps).lstrip(".")


def _row_count(value: Any) -> int:
    """Count the entries in an object's lists, and in the lists of those entries."""
    if not isinstance(value, dict):
        return 0
    lists = (entries for entries in value.values() if isinstance(entries, list))
    return sum(len(entries) + sum(map(_row_count, entries)) for entries in lists)
