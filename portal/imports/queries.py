from decimal import Decimal

from django.core.cache import cache

from portal.files.export import Export
from portal.files.layouts import HeaderMap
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
    header = list(dict.fromkeys(name for row in kind.example for name in row))
    return Export(header, [[_typed(n, row.get(n, "")) for n in header] for row in kind.example])


def _typed(name: str, text: str) -> object:
    return Decimal(text) if name.endswith("amount") else text
