"""What the pages and endpoints of imports need to know about an upload."""

from collections.abc import Sequence
from typing import NamedTuple

from django.core.cache import cache

from portal.accounts.models import User
from portal.effects.queries import settled_days
from portal.files.export import Export
from portal.files.layouts import HeaderMap
from portal.imports import templates
from portal.imports.kinds import FileKind, every_kind
from portal.imports.models import RememberedHeaders, Upload
from portal.markettime import DateRange


def mappings(*, sc: str) -> dict[str, HeaderMap]:
    """The headers remembered for an SC, by kind. An empty SC stands for administrators."""
    return dict(RememberedHeaders.objects.filter(sc=sc).values_list("kind", "mapping"))


def progress_key(upload: Upload) -> str:
    return f"upload:{upload.stored_as}:{upload.state}"


def rows_read(upload: Upload) -> int:
    """A load is one transaction, so its progress travels through the cache."""
    return int(cache.get(progress_key(upload), 0))


def rank(upload: Upload) -> int:
    """The place in loading order of the first kind that it was taken for, or -1 with none."""
    for place, kind in enumerate(every_kind()):
        if kind.name in upload.tallies:
            return place
    return -1


class ToSettle(NamedTuple):
    """How many trade dates there are to settle, and the range from the first to the last."""

    days: int
    dates: DateRange


def to_settle(revisions: Sequence[int], user: User) -> ToSettle | None:
    """The trade dates that a load touched, and that this user may settle now."""
    if not revisions:
        return None
    dates = settled_days().to_settle(revisions, user)
    if not dates:
        return None
    return ToSettle(len(dates), DateRange(min(dates), max(dates)))


def template(kind: FileKind) -> Export:
    return templates.rows(kind)


def likeliest_kind(upload: Upload, kinds: Sequence[FileKind]) -> FileKind:
    """The kind of table that its sender chose, or else the one that knows most of its headers."""

    def likelihood(kind: FileKind) -> tuple[bool, bool, int]:
        is_chosen = kind.slug == upload.given.kind
        if kind.layout is None:
            return is_chosen, False, -1
        was_recognised = kind.name in upload.tallies
        known_headers = sum(1 for header in upload.headers if kind.layout.understands(header))
        return is_chosen, was_recognised, known_headers

    return max(kinds, key=likelihood)
