"""The kinds of file, and how a file's kind is told from its content."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from django.conf import settings
from django.utils.module_loading import import_string

from portal.accounts.models import User
from portal.files.errors import FileError, Origin, Problems, inside
from portal.files.formats import Document, Sheet, Table, Xml
from portal.files.layouts import Column, HeaderMap, Layout
from portal.files.options import NO_OPTIONS, Options
from portal.files.tables import Reader, header_of
from portal.files.workbooks import Worksheet
from portal.imports.corrections import Corrections
from portal.imports.recognition import Fit, fit_of
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.operations import Change, Tally

Records = TypeVar("Records")
Checked = TypeVar("Checked")

MASTER_FILE = "the Master File"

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
    options: Options = NO_OPTIONS
    problems: Problems = field(default_factory=Problems)
    corrections: Corrections = field(default_factory=Corrections)
    notes: list[str] = field(default_factory=list)

    def reader(self, layout: Layout, tables: Sequence[Table] | None = None) -> Reader:
        if tables is None:
            tables = [document for document in self.documents if isinstance(document, Table)]
        reader = Reader(
            tables,
            layout,
            mapping=self.mapping,
            progress=self.progress,
            options=self.options,
            problems=self.problems,
        )
        self.readers.append(reader)
        return reader

    def refuse(self, origin: Origin, column: str, cause: str) -> None:
        self.problems.add(origin.problem(column, cause))

    def finish(self) -> None:
        """Refuse the file, if reading or checking it found any problem."""
        warnings = [warning for reader in self.readers for warning in reader.warnings]
        self.problems.raise_if_any(because=warnings)

    def hold(self) -> None:
        """Lock all that this user could load, for a loader that must read what the file wrote."""
        self.change.hold(None if administrators(self.change.actor) else self.scs())

    def every_note(self) -> list[str]:
        """What the file does to stored values comes first, as it matters most."""
        of_readers = (note for reader in self.readers for note in reader.notes)
        return [*self.corrections.notes(), *self.notes, *of_readers]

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


@dataclass(frozen=True)
class Steps(Generic[Records, Checked]):
    """A loader in three steps. Another format for the same records needs only its own ``read``."""

    read: Callable[[Load], Records]  # From the file alone.
    check: Callable[[Load, Records], Checked]  # Against each other and what is stored.
    store: Callable[[Change, Checked], Tally]

    def __call__(self, load: Load) -> Tally:
        checked = self.check(load, self.read(load))
        load.finish()
        return self.store(load.change, checked)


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
    recognises: Callable[[Document], bool] | None = None  # For a format that kinds share: XML.
    about: str = ""  # For its template.
    sample_xml: str = ""  # Its template, if it is no table.
    # What it writes, as a name that kinds with the same data share. Any other kind may depend on
    # the Master File.
    stores: str = MASTER_FILE

    def builds_on(self, earlier: "FileKind") -> bool:
        """Whether its checks may need to see what an earlier file or sheet of that kind stored."""
        return earlier.stores in (MASTER_FILE, self.stores)

    def fit(self, document: Document, mapping: HeaderMap, options: Options = NO_OPTIONS) -> Fit:
        if not isinstance(document, Table):
            is_own = self.recognises(document) if self.recognises else type(document) is self.also
            return Fit(share=float(is_own))
        if self.layout is None:
            return Fit()
        header = header_of(document, self.layout, mapping, options)
        if self.unless and any(map(self.unless.name_in, header.meanings)):
            return Fit()
        return fit_of(header)

    def resemblance(self, document: Document, mapping: HeaderMap) -> tuple[float, int]:
        """The share of the required columns that the header has, and then the count of all."""
        fit = self.fit(document, mapping)
        return fit.share, fit.columns


def every_kind() -> list[FileKind]:
    return [import_string(name) for name in settings.TIELINE_FILE_KINDS]


def kinds_for(user: User | None) -> list[FileKind]:
    return [kind for kind in every_kind() if kind.open_to(user)]


@dataclass
class Recognised:
    parts: dict[FileKind, list[Document]] = field(default_factory=dict)  # In loading order.
    skipped: list[str] = field(default_factory=list)  # Sheets that hold no known table.
    hidden: list[str] = field(default_factory=list)

    def notes(self) -> list[str]:
        return [
            *(f"skipped {sheet}, which holds no known table" for sheet in self.skipped),
            *(f"skipped {sheet}, which is hidden" for sheet in self.hidden),
        ]


def recognise(
    documents: Sequence[Document],
    *,
    user: User | None,
    mappings: Mapping[str, HeaderMap],
    options: Options = NO_OPTIONS,
) -> Recognised:
    """``mappings`` holds the remembered headers of each kind, by its slug."""
    kinds = sorted(every_kind(), key=lambda kind: not kind.open_to(user))
    parts: dict[FileKind, list[Document]] = {kind: [] for kind in kinds}
    result, nearest = Recognised(), []
    best_kinds: dict[object, tuple[FileKind, Fit]] = {}  # By the first row of a plain table.
    for document in documents:
        if isinstance(document, Worksheet) and document.is_hidden:
            result.hidden.append(document.part)
            continue
        with inside(document.part):
            # A zip may hold thousands of files with one header, and trying every kind is slow.
            first_row = _first_row(document)
            kind, fit = best_kinds.get(first_row) or _best_kind(document, kinds, mappings, options)
            if first_row and _is_whole_header(first_row, kind, fit):
                best_kinds[first_row] = kind, fit
            is_chosen = kind.slug == options.kind and fit.columns > 1
            if fit.share < _LEAST_RESEMBLANCE and not is_chosen:
                if not isinstance(document, Sheet):
                    raise _unknown_kind(document, kind, fit, user)
                result.skipped.append(document.part)
                nearest.append((document, kind, fit))
            elif kind.open_to(user):
                parts[kind].append(document)
            else:
                raise FileError(f"it holds {kind.name}, which only an administrator may load")
    if not any(parts.values()):
        if not nearest:
            raise FileError("it holds no table that can be read")
        sheet, kind, fit = max(nearest, key=lambda near: near[2].share)
        with inside(sheet.part):
            raise _unknown_kind(sheet, kind, fit, user)
    result.parts = {kind: documents for kind, documents in parts.items() if documents}
    return result


def _first_row(document: Document) -> tuple[str, ...]:
    """Empty for a sheet, whose name can also tell its kind."""
    if isinstance(document, Table) and not isinstance(document, Worksheet) and document.head:
        return tuple(document.head[0][1])
    return ()


def _is_whole_header(row: Sequence[str], kind: FileKind, fit: Fit) -> bool:
    """Whether this row decided the kind by itself, unlike a title that many kinds may share."""
    understood = sum(map(kind.layout.understands, row)) if kind.layout else 0
    return fit.share == 1 and understood >= fit.columns


def _best_kind(
    document: Document,
    kinds: Sequence[FileKind],
    mappings: Mapping[str, HeaderMap],
    options: Options,
) -> tuple[FileKind, Fit]:
    """Of kinds that fit equally well, the first."""
    if options.kind and isinstance(document, Table):
        kinds = [kind for kind in kinds if kind.slug == options.kind] or kinds
    fits = {kind: kind.fit(document, mappings.get(kind.slug, {}), options) for kind in kinds}
    best = max(kinds, key=lambda kind: fits[kind].rank)
    if fits[best].share < _LEAST_RESEMBLANCE:
        # A kind with few columns is easily half matched, so the nearest is the one that reads most.
        best = max(kinds, key=lambda kind: (fits[kind].columns, fits[kind].share))
    return best, fits[best]


def _unknown_kind(document: Document, nearest: FileKind, fit: Fit, user: User | None) -> FileError:
    if isinstance(document, Xml):
        root = document.root_name()[:60]
        return FileError(f"this XML is a {root!r}; expected an OASIS report or an ADS batch")
    if fit.columns and fit.lacks:
        return FileError(
            f"its columns match no kind of file. The nearest is {nearest.name}, "
            f"for which it lacks: {', '.join(fit.lacks)}"
        )
    names = ", ".join(dict.fromkeys(kind.name for kind in kinds_for(user) if kind.layout))
    return FileError(f"its columns match no kind of file; expected the header of one of: {names}")
