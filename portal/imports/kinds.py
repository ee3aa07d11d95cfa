"""The kinds of file, and how a file's kind is told from its content."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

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
from portal.imports.recognition import KindFit, fit_of
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.operations import Change, Tally

Records = TypeVar("Records")
Checked = TypeVar("Checked")

MASTER_FILE = "the Master File"

# A table with fewer of a kind's required columns than this is not taken for a flawed one.
_LEAST_RESEMBLANCE = 0.6


# A kind's ``open_to`` is one of the next three functions.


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
        """A reader of the rows of these tables or, by default, of all the tables that it has."""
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
        """Note a problem and go on, so that the sender hears of them all from ``finish``."""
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
        """The SCs that this user may load for.

        With ``supplying``, a scheduler may load only for an SC that supplies its own data.
        """
        actor = self.change.actor
        scs = SchedulingCoordinator.objects.all()
        if actor and not actor.is_admin:
            scs = scs.visible_to(actor)
            if supplying:
                scs = scs.filter(supplies_own_data=True)
        return set(scs.values_list("code", flat=True))

    def expected_sc(self, *, supplying: bool = False) -> str:
        """What to say was expected, when a row names an SC that is not among ``scs``."""
        if administrators(self.change.actor):
            return "an SC that has been loaded"
        if supplying:
            return "one of your SCs that an administrator has marked as supplying its own data"
        return "one of your SCs"


@dataclass(frozen=True)
class Steps(Generic[Records, Checked]):
    """A loader in three steps. Another format for the same records needs only its own ``read``."""

    # This turns the file into records, without looking at what is stored.
    read: Callable[[Load], Records]
    # This tests the records against each other, and against what is stored.
    check: Callable[[Load, Records], Checked]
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
    # It takes any document of this format, such as JSON, that no other kind recognises.
    also: type[Any] | None = None
    unless: Column | None = None  # A table with this column is of another kind.
    twin_of: "FileKind | None" = None  # It holds the same data in another layout.
    open_to: Callable[[User | None], bool] = administrators
    example: Sequence[Mapping[str, str]] = ()  # The rows of its template.
    # Whether a document is this kind's. It is asked of every JSON and XML document that is loaded,
    # so it should read little.
    recognises: Callable[[Document], bool] | None = None
    about: str = ""  # The introduction on the page that explains its columns.
    sample_xml: str = ""  # Its template, if it is XML. Other formats that are not tables have none.
    # What it writes, as a name that kinds with the same data share. Any other kind may depend on
    # the Master File.
    stores: str = MASTER_FILE

    def builds_on(self, earlier: "FileKind") -> bool:
        """Whether its checks may need to see what an earlier file or sheet of that kind stored."""
        return earlier.stores in (MASTER_FILE, self.stores)

    def fit(self, document: Document, mapping: HeaderMap, options: Options = NO_OPTIONS) -> KindFit:
        if not isinstance(document, Table):
            return self._fit_of_format(document)
        if self.layout is None:
            return KindFit()
        header = header_of(document, self.layout, mapping, options)
        if self.unless and any(map(self.unless.name_in, header.meanings)):
            return KindFit()
        return fit_of(header)

    def resemblance(self, document: Document, mapping: HeaderMap) -> tuple[float, int]:
        """The share of the required columns that the header has, and then the count of all."""
        fit = self.fit(document, mapping)
        return fit.share, fit.columns

    def _fit_of_format(self, document: Document) -> KindFit:
        """A kind that knows a document by its content outranks one that takes its whole format."""
        if self.recognises:
            return (
                KindFit(share=1.0, share_of_whole=1.0) if self.recognises(document) else KindFit()
            )
        return KindFit(share=1.0) if type(document) is self.also else KindFit()


def every_kind() -> list[FileKind]:
    return [import_string(name) for name in settings.TIELINE_FILE_KINDS]


def kinds_for(user: User | None) -> list[FileKind]:
    return [kind for kind in every_kind() if kind.open_to(user)]


@dataclass
class Recognised:
    """What a file holds."""

    # The documents of each kind, with the kinds in loading order.
    parts: dict[FileKind, list[Document]] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)  # Sheets that hold no known table.
    hidden: list[str] = field(default_factory=list)  # Sheets that the workbook hides.

    def notes(self) -> list[str]:
        return [
            *(f"skipped {sheet}, which holds no known table" for sheet in self.skipped),
            *(f"skipped {sheet}, which is hidden" for sheet in self.hidden),
        ]


class _Guess(NamedTuple):
    """The kind that fits a document best, which may still be badly."""

    kind: FileKind
    fit: KindFit


def recognise(
    documents: Sequence[Document],
    *,
    user: User | None,
    mappings: Mapping[str, HeaderMap],
    options: Options = NO_OPTIONS,
) -> Recognised:
    """Tell the kind of each document in a file, or raise ``FileError``.

    ``mappings`` holds the remembered headers of each kind, by its slug. A workbook may have sheets
    of notes, so an unknown sheet is skipped unless the file holds nothing else.
    """
    # The user's own kinds come first, and so win a tie.
    kinds = sorted(every_kind(), key=lambda kind: not kind.open_to(user))
    guesser = _Guesser(kinds, mappings, options)
    recognised = Recognised()
    parts: dict[FileKind, list[Document]] = {kind: [] for kind in kinds}
    unknown_sheets: list[Document] = []
    near_misses: list[_Guess] = []
    for document in documents:
        if isinstance(document, Worksheet) and document.is_hidden:
            recognised.hidden.append(document.part)
            continue
        with inside(document.part):
            guess = guesser.best_for(document)
            if _is_good_enough(guess, options):
                kind = guess.kind
                if not kind.open_to(user):
                    raise FileError(f"it holds {kind.name}, which only an administrator may load")
                parts[kind].append(document)
            elif isinstance(document, Sheet):
                unknown_sheets.append(document)
                near_misses.append(guess)
            else:
                raise _unknown_kind(document, guess, user)

    recognised.parts = {kind: documents for kind, documents in parts.items() if documents}
    recognised.skipped = [sheet.part for sheet in unknown_sheets]
    if recognised.parts:
        return recognised
    if not unknown_sheets:
        raise FileError("it holds no table that can be read")
    nearest = max(near_misses, key=lambda guess: guess.fit.share)
    nearest_sheet = unknown_sheets[near_misses.index(nearest)]
    with inside(nearest_sheet.part):
        raise _unknown_kind(nearest_sheet, nearest, user)


def _is_good_enough(guess: _Guess, options: Options) -> bool:
    """A kind that the sender chose is taken on less evidence, so that its own errors are shown."""
    is_chosen = guess.kind.slug == options.kind and guess.fit.columns > 1
    return is_chosen or guess.fit.share >= _LEAST_RESEMBLANCE


@dataclass
class _Guesser:
    """Finds the best kind for each document of one file."""

    kinds: Sequence[FileKind]
    mappings: Mapping[str, HeaderMap]
    options: Options
    # A zip may hold thousands of files with one header, and trying every kind is slow.
    _by_first_row: dict[tuple[str, ...], _Guess] = field(default_factory=dict)

    def best_for(self, document: Document) -> _Guess:
        first_row = _first_row(document)
        if first_row in self._by_first_row:
            return self._by_first_row[first_row]
        guess = self._try_every_kind(document)
        if first_row and _is_whole_header(first_row, guess):
            self._by_first_row[first_row] = guess
        return guess

    def _try_every_kind(self, document: Document) -> _Guess:
        """Of kinds that fit equally well, the first wins."""
        kinds = self.kinds
        if self.options.kind and isinstance(document, Table):
            kinds = [kind for kind in kinds if kind.slug == self.options.kind] or kinds
        guesses = [
            _Guess(kind, kind.fit(document, self.mappings.get(kind.slug, {}), self.options))
            for kind in kinds
        ]
        best = max(guesses, key=lambda guess: guess.fit.rank)
        if best.fit.share >= _LEAST_RESEMBLANCE:
            return best
        # A kind with few columns is easily half matched, so the nearest is the one that reads most.
        return max(guesses, key=lambda guess: (guess.fit.columns, guess.fit.share))


def _first_row(document: Document) -> tuple[str, ...]:
    """The first row of a plain table. It is empty for a sheet, whose name can also tell a kind."""
    if isinstance(document, Table) and not isinstance(document, Worksheet) and document.head:
        _, cells = document.head[0]
        return tuple(cells)
    return ()


def _is_whole_header(row: Sequence[str], guess: _Guess) -> bool:
    """Whether this row decided the kind by itself, unlike a title that many kinds may share."""
    layout = guess.kind.layout
    understood = sum(1 for cell in row if layout.understands(cell)) if layout else 0
    return guess.fit.share == 1 and understood >= guess.fit.columns


def _unknown_kind(document: Document, guess: _Guess, user: User | None) -> FileError:
    nearest, fit = guess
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
