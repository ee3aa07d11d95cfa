"""A checked tag from the database, whose JSON is parsed only as far as its reader needs."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from tagging.models import parse_tag
from tagging.rules.book import CheckedTag
from tagging.rules.etag import Tag
from tagging.rules.findings import Finding
from tagging.rules.legs import Leg
from tagging.rules.outline import Outline, outline_in


class StoredTag(CheckedTag):
    """A run reads thousands of tags and needs only their outlines, so ``tag`` is parsed lazily."""

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)  # The dataclass is frozen, and its own method requires the tag.

    @cached_property
    def tag(self) -> Tag:
        return parse_tag(self.document)

    @cached_property
    def outline(self) -> Outline:
        return outline_in(self.document)


def stored_tag(verdict: Mapping[str, Any]) -> StoredTag:
    """Take the values of a verdict's row, by their names in ``days.CHECKED_FIELDS``."""
    return StoredTag(
        row_id=verdict["tag"],
        document=verdict["tag__document"],
        legs=[Leg(**leg) for leg in verdict["legs"]],
        findings=[Finding(**finding) for finding in verdict["findings"]],
        verdict=verdict["verdict"],
        counts=verdict["counts"],
    )
