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
    places = (n for n, kind in enumerate(every_kind()) if kind.name in upload.tallies)
    return next(places, -1)


class ToSettle(NamedTuple):
    days: int
    dates: DateRange  # From the first to the last.


def to_settle(revisions: Sequence[int], user: User) -> ToSettle | None:
    """The trade dates that a load touched, and that this user may settle now."""
    dates = settled_days().to_settle(revisions, user) if revisions else set()
    return ToSettle(len(dates), DateRange(min(dates), max(dates))) if dates else None


def template(kind: FileKind) -> Export:
    return templates.rows(kind)


def likeliest_kind(upload: Upload, kinds: Sequence[FileKind]) -> FileKind:
    """The kind of table that its sender chose, or else the one that knows most of its headers."""

    def likelihood(kind: FileKind) -> tuple[bool, bool, int]:
        known = sum(map(kind.layout.understands, upload.headers)) if kind.layout else -1
        return (
            kind.slug == upload.given.kind,
            bool(kind.layout and kind.name in upload.tallies),
            known,
        )

    return max(kinds, key=likelihood)
