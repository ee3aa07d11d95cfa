"""Store a file whole, or not at all."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.files.documents import is_hidden, open_documents
from portal.files.errors import FileError
from portal.files.layouts import HeaderMap
from portal.imports import kinds, queries
from portal.revisions.operations import Tally, revise


@dataclass(frozen=True)
class Outcome:
    name: str
    tallies: dict[str, Tally] = field(default_factory=dict)  # By the name of the kind.
    notes: Sequence[str] = ()
    problems: Sequence[str] = ()


def load_paths(paths: Iterable[Path]) -> Iterator[Outcome]:
    """Load files and folders. Kinds go in the order they depend on, and otherwise as given."""
    order, mappings = kinds.every_kind(), queries.mappings(sc="")
    ranked = []
    for given in paths:
        files = _files_in(given)
        if not files:
            yield Outcome(str(given), problems=["the folder holds no files"])
        for path in files:
            try:
                found = kinds.recognise(open_documents(path), user=None, mappings=mappings)
                ranked.append((min(map(order.index, found.parts)), path))
            except FileError as error:
                yield Outcome(str(path), problems=error.problems)
    # Each file is opened again here, so that only one workbook is in memory at a time.
    for _, path in sorted(ranked, key=lambda pair: pair[0]):
        try:
            yield load_file(path, name=str(path), actor=None, mappings=mappings)
        except FileError as error:
            yield Outcome(str(path), problems=error.problems)


def load_file(
    path: Path,
    *,
    name: str,
    actor: User | None,
    mappings: Mapping[str, HeaderMap] | None = None,
    progress: Callable[[int], object] = lambda rows: None,
    now: datetime | None = None,
    only: kinds.FileKind | None = None,
) -> Outcome:
    """Store one file in one transaction, or raise ``FileError`` and store nothing."""
    mappings = mappings or {}
    found = kinds.recognise(open_documents(path), user=actor, mappings=mappings)
    if only and set(found.parts) != {only}:
        raise FileError(f"it holds something other than {only.name}")
    source = Path(name).name.encode(errors="replace").decode()
    tallies: dict[str, Tally] = {}
    notes = [f"skipped {sheet}, which holds no known table" for sheet in found.skipped]
    with revise(actor=actor, source=source, now=now) as change:
        for kind, documents in found.parts.items():
            load = kinds.Load(documents, change, mappings.get(kind.slug, {}), progress)
            tally = kind.load(load)
            tallies[kind.name] = tallies.get(kind.name, Tally()) + tally
            notes += [note for reader in load.readers for note in reader.notes]
            if tally.added or tally.corrected:
                after = {"kind": kind.name, **asdict(tally)}
                audit.record(actor=actor, action="file.load", subject=source, after=after)
    return Outcome(name, tallies, list(dict.fromkeys(notes)))


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(
        file
        for file in path.rglob("*")
        if file.is_file() and not any(is_hidden(part) for part in file.relative_to(path).parts)
    )
