"""Load files as an administrator: tell each one's kind, and store it whole or not at all."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from django.conf import settings
from django.utils.module_loading import import_string

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.files import tables
from portal.files.cells import DateOrder
from portal.files.documents import MOST_BYTES, Document, Sheet, Table, is_hidden, open_documents
from portal.files.errors import FileError, inside
from portal.revisions.operations import Change, Tally, revise

# A table with fewer of a kind's required columns than this is not taken for a flawed one.
_LEAST_RESEMBLANCE = 0.6


@dataclass(frozen=True)
class FileKind:
    """A kind of input. ``settings.TIELINE_FILE_KINDS`` lists them in loading order."""

    name: str
    resemblance: Callable[[Document], float]
    load: Callable[[Document, Change, DateOrder | None], Tally]
    if_empty: str = ""  # Why a file with no rows is refused. Without this, it is accepted.


@dataclass(frozen=True)
class Outcome:
    name: str
    tallies: dict[str, Tally] = field(default_factory=dict)
    skipped: Sequence[str] = ()  # Sheets of a workbook that hold no known table.
    problems: Sequence[str] = ()


def table_kind(
    name: str, columns: Sequence[tables.Column], load: Callable[[tables.Reader, Change], Tally]
) -> FileKind:
    def resemblance(document: Document) -> float:
        return tables.resemblance(document, columns) if isinstance(document, Table) else 0

    def read(document: Document, change: Change, date_order: DateOrder | None) -> Tally:
        assert isinstance(document, Table)
        return load(tables.Reader(document, columns, date_order=date_order), change)

    return FileKind(name, resemblance, read)


def load_paths(paths: Iterable[Path], *, date_order: DateOrder | None = None) -> Iterator[Outcome]:
    """Load files and folders. Kinds go in the order they depend on, and otherwise as given."""
    kinds = _kinds()
    ranked = []
    for given in paths:
        files = _files_in(given)
        if not files:
            yield Outcome(str(given), problems=["the folder holds no files"])
        for path in files:
            try:
                parts, _ = _recognise(_read(path))
                ranked.append((kinds.index(parts[0][0]), path))
            except FileError as error:
                yield Outcome(str(path), problems=error.problems)
    # Each file is opened again here, so that only one is in memory at a time.
    for _, path in sorted(ranked, key=lambda pair: pair[0]):
        try:
            yield load_file(str(path), _read(path), actor=None, date_order=date_order)
        except FileError as error:
            yield Outcome(str(path), problems=error.problems)


def load_file(
    name: str, data: bytes, *, actor: User | None, date_order: DateOrder | None = None
) -> Outcome:
    """Store one file in one transaction, or raise ``FileError`` and store nothing."""
    parts, skipped = _recognise(data)
    source = Path(name).name.encode(errors="replace").decode()
    totals: dict[FileKind, Tally] = {}
    with revise(actor=actor, source=source) as change:
        for kind, document in parts:
            with inside(document.part):
                totals[kind] = totals.get(kind, Tally()) + kind.load(document, change, date_order)
        for kind, tally in totals.items():
            if kind.if_empty and tally == Tally():
                raise FileError(kind.if_empty)
            if tally.added or tally.corrected:
                after = {"kind": kind.name, **asdict(tally)}
                audit.record(actor=actor, action="file.load", subject=source, after=after)
    return Outcome(name, {kind.name: tally for kind, tally in totals.items()}, skipped)


def _kinds() -> list[FileKind]:
    return [import_string(name) for name in settings.TIELINE_FILE_KINDS]


def _recognise(data: bytes) -> tuple[list[tuple[FileKind, Document]], list[str]]:
    """The file's parts with their kinds, in loading order, and the sheets that have no kind."""
    kinds = _kinds()
    parts, skipped = [], []
    for document in open_documents(data):
        with inside(document.part):
            scores = {kind: kind.resemblance(document) for kind in kinds}
            kind = max(kinds, key=scores.__getitem__)
            if scores[kind] >= _LEAST_RESEMBLANCE:
                parts.append((kind, document))
            elif isinstance(document, Sheet):
                skipped.append(document.part)
            else:
                raise _unknown_kind(kinds)
    if not parts:
        raise _unknown_kind(kinds)
    return sorted(parts, key=lambda part: kinds.index(part[0])), skipped


def _unknown_kind(kinds: Sequence[FileKind]) -> FileError:
    names = ", ".join(kind.name for kind in kinds)
    return FileError(f"its columns match no kind of file; expected the header of one of: {names}")


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(
        file
        for file in path.rglob("*")
        if file.is_file() and not any(is_hidden(part) for part in file.relative_to(path).parts)
    )


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise FileError(f"it is larger than the limit of {MOST_BYTES >> 20} MB")
        return path.read_bytes()
    except OSError as error:
        raise FileError(f"it cannot be read: {error.strerror}") from error
