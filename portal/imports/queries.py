from collections.abc import Sequence

from django.core.cache import cache

from portal.files.export import Export
from portal.files.layouts import HeaderMap
from portal.imports import templates
from portal.imports.kinds import FileKind
from portal.imports.models import RememberedHeaders, Upload


def mappings(*, sc: str) -> dict[str, HeaderMap]:
    """The headers remembered for an SC, by kind. An empty SC stands for administrators."""
    return dict(RememberedHeaders.objects.filter(sc=sc).values_list("kind", "mapping"))


def progress_key(upload: Upload) -> str:
    return f"upload:{upload.stored_as}:{upload.state}"


def rows_read(upload: Upload) -> int:
    """A load is one transaction, so its progress travels through the cache."""
    return int(cache.get(progress_key(upload), 0))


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
