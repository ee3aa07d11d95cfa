"""The JSON tag file. A tag that breaks a rule is stored; one that cannot be read refuses the file."""

from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from portal.files.cells import DateOrder
from portal.files.documents import Document, Json
from portal.files.errors import FileError, Problems, found
from portal.loading import FileKind
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.operations import Change, Tally
from tagging import operations
from tagging.rules.etag import Tag

_EXPECTED = {"model_type": "an object", "string_type": "text", "tuple_type": "a list"}


def read_tags(value: Any, *, known_scs: set[str]) -> list[Tag]:
    if not isinstance(value, list):
        raise FileError("expected a JSON list of tags, in square brackets")
    problems = Problems()
    tags: dict[tuple[str, str], tuple[int, Tag]] = {}
    for number, item in enumerate(value, start=1):
        name = item.get("tag_id") if isinstance(item, dict) else None
        where = f"tag {number}" + (f" ({name!r})" if isinstance(name, str) else "")
        try:
            tag = Tag.model_validate(item)
        except ValidationError as error:
            for cause in _causes(error):
                problems.add(f"{where}{cause}")
            continue
        first_number, first = tags.setdefault((tag.sc, tag.tag_id), (number, tag))
        if tag.sc not in known_scs:
            problems.add(f"{where}, field sc: {found(tag.sc)}; expected an SC that has been loaded")
        elif first is not tag and first.model_dump() != tag.model_dump():
            problems.add(f"{where}, field tag_id: tag {first_number} has this ID and other values")
    problems.raise_if_any()
    return [tag for _, tag in tags.values()]


def _causes(error: ValidationError) -> Iterator[str]:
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


def _load(document: Document, change: Change, date_order: DateOrder | None) -> Tally:
    assert isinstance(document, Json)
    known_scs = set(SchedulingCoordinator.objects.values_list("code", flat=True))
    return operations.store_tags(change, read_tags(document.value, known_scs=known_scs))


TAGS = FileKind("tags", lambda document: float(isinstance(document, Json)), _load)
