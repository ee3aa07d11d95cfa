"""Read tags from JSON values, and say exactly why one cannot be read."""

from collections.abc import Container, Iterator
from datetime import datetime
from typing import Any

from pydantic import ValidationError

from portal.files.errors import FileError, Problems, found
from tagging.rules.etag import Tag

_EXPECTED = {"model_type": "an object", "string_type": "text", "tuple_type": "a list"}


def read_tags(
    value: Any, *, scs: Container[str], expected_sc: str, now: datetime | None = None
) -> list[Tag]:
    """With ``now``, a tag that does not say when it was submitted takes that time."""
    if isinstance(value, dict) and "tag_id" in value:
        value = [value]
    if not isinstance(value, list):
        raise FileError("expected a JSON list of tags, in square brackets")
    problems = Problems()
    tags = []
    for number, item in enumerate(value, start=1):
        name = item.get("tag_id") if isinstance(item, dict) else None
        where = f"tag {number}" + (f" ({name[:100]!r})" if isinstance(name, str) else "")
        if now and isinstance(item, dict) and not item.get("submitted_at"):
            item = item | {"submitted_at": now}
        try:
            tags.append(Tag.model_validate(item))
        except ValidationError as error:
            for cause in causes(error):
                problems.add(f"{where}{cause}")
        else:
            if tags[-1].sc not in scs:
                problems.add(f"{where}, field sc: {found(tags[-1].sc)}; expected {expected_sc}")
    problems.raise_if_any()
    return tags


def without_repeats(tags: list[Tag]) -> list[Tag]:
    """A tag may come twice in one file, but only with the same values."""
    problems = Problems()
    firsts: dict[tuple[str, str], tuple[int, Tag]] = {}
    for number, tag in enumerate(tags, start=1):
        first_number, first = firsts.setdefault((tag.sc, tag.tag_id), (number, tag))
        if first is not tag and first.model_dump() != tag.model_dump():
            problems.add(
                f"tag {number} ({tag.tag_id!r}), field tag_id: "
                f"tag {first_number} has this ID and other values"
            )
    problems.raise_if_any()
    return [tag for _, tag in firsts.values()]


def causes(error: ValidationError) -> Iterator[str]:
    """Each begins with a comma or a colon, to follow the name of the thing at fault."""
    for detail in error.errors():
        path = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in detail["loc"])
        where = f", field {path.lstrip('.')}" if path else ""
        expected = _EXPECTED.get(detail["type"]) or detail["msg"]
        for prefix in ("Value error, ", "Input should be ", "String should have "):
            expected = expected.removeprefix(prefix)
        if detail["type"] == "missing":
            yield f"{where}: it is missing"
        elif isinstance(detail["input"], dict | list):
            yield f"{where}: expected {expected}"
        else:
            yield f"{where}: {found(detail['input'])}; expected {expected}"
