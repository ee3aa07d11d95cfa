"""The kinds of file, and how a file's kind is told from its content."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.conf import settings
from django.utils.module_loading import import_string

from portal.accounts.models import User
from portal.files import wide
from portal.files.errors import FileError, inside
from portal.files.formats import Document, Sheet, Table
from portal.files.layouts import Column, Header, HeaderMap, Layout
from portal.files.tables import Reader
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.operations import Change, Tally

# A table with fewer of a kind's required columns than this is not taken for a flawed one.
_LEAST_RESEMBLANCE = 0.6


def administrators(user: User | None) -> bool:
    """The command line, which has no user, loads as an administrator."""
    return user is None or user.is_admin


def schedulers(user: User | None) -> bool:
    return not administrators(user)


def anyone(user: User | None) -> bool:
    return True


@dataclass
class Load:
    """What a kind's loader is given: its parts of one file, and the revision to write in."""

    documents: Sequence[Document]
    change: Change
    mapping: HeaderMap = field(default_factory=dict)
    progress: Callable[[int], object] = lambda rows: None
    readers: list[Reader] = field(default_factory=list)

    def reader(self, layout: Layout, tables: Sequence[Table] | None = None) -> Reader:
        if tables is None:
            tables = [document for document in self.documents if isinstance(document, Table)]
        self.readers.append(Reader(tables, layout, mapping=self.mapping, progress=self.progress))
        return self.readers[-1]

    def scs(self, *, supplying: bool = False) -> set[str]:
        """The SCs that this user may load for. Some data needs an SC that supplies its own."""
        scs, actor = SchedulingCoordinator.objects.all(), self.change.actor
        if actor and not actor.is_admin:
            scs = scs.visible_to(actor)
            scs = scs.filter(supplies_own_data=True) if supplying else scs
        return set(scs.values_list("code", flat=True))

    def expected_sc(self, *, supplying: bool = False) -> str:
        if administrators(self.change.actor):
            return "an SC that has been loaded"
        if supplying:
            return "one of your SCs that an administrator has marked as supplying its own data"
        return "one of your SCs"


@dataclass(frozen=True, eq=False)
class FileKind:
    """A kind of input. ``settings.TIELINE_FILE_KINDS`` lists them in loading order."""

    slug: str
    name: str
    load: Callable[[Load], Tally]
    layout: Layout | None = None
    also: type[Any] | None = None  # A format, such as JSON, that can only be this kind.
    unless: Column | None = None  # A table with this column is of another kind.
    twin_of: "FileKind | None" = None  # It holds the same data in another layout.
    open_to: Callable[[User | None], bool] = administrators
    example: Sequence[Mapping[str, str]] = ()  # The rows of its template.

    def resemblance(self, document: Document, mapping: HeaderMap) -> tuple[float, int]:
        """The share of the required columns that the header has, and then the count of all."""
        if not (self.layout and isinstance(document, Table)):
            return float(type(document) is self.also), 0
        header = Header.of(document, self.layout, mapping)
        if self.unless and not set(self.unless.names).isdisjoint(header.names):
            return 0, 0
        present = set(header.places)
        if wide.hour_places(header):
            present.add("hour_ending")
            if wide.holds_main_measure(header) or wide.measure_place(document, header) is not None:
                present.add(self.layout.measures[0])
        required = {column.name for column in self.layout.columns if not column.optional}
        return len(required & present) / len(required), len(header.places)


def every_kind() -> list[FileKind]:
    return [import_string(name) for name in settings.TIELINE_FILE_KINDS]


def kinds_for(user: User | None) -> list[FileKind]:
    return [kind for kind in every_kind() if kind.open_to(user)]


@dataclass
class Recognised:
    parts: dict[FileKind, list[Document]] = field(default_factory=dict)  # In loading order.
    skipped: list[str] = field(default_factory=list)  # Sheets that hold no known table.


def recognise(
    documents: Sequence[Document], *, user: User | None, mappings: Mapping[str, HeaderMap]
) -> Recognised:
    """``mappings`` holds the remembered headers of each kind, by its slug."""
    kinds = sorted(every_kind(), key=lambda kind: not kind.open_to(user))
    found: dict[FileKind, list[Document]] = {kind: [] for kind in kinds}
    skipped = []
    for document in documents:
        with inside(document.part):
            scores = {k: k.resemblance(document, mappings.get(k.slug, {})) for k in kinds}
            kind = max(kinds, key=scores.__getitem__)
            if scores[kind][0] < _LEAST_RESEMBLANCE:
                if not isinstance(document, Sheet):
                    raise _unknown_kind(user)
                skipped.append(document.part)
            elif kind.open_to(user):
                found[kind].append(document)
            else:
                raise FileError(f"it holds {kind.name}, which only an administrator may load")
    if not any(found.values()):
        raise _unknown_kind(user)
    return Recognised({kind: parts for kind, parts in found.items() if parts}, skipped)


def _unknown_kind(user: User | None) -> FileError:
    names = ", ".join(dict.fromkeys(kind.name for kind in kinds_for(user)))
    return FileError(f"its columns match no kind of file; expected the header of one of: {names}")
