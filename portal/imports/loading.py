"""Store a file whole, or not at all."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from pathlib import Path

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.files.documents import open_documents
from portal.files.errors import FileError
from portal.files.layouts import HeaderMap
from portal.imports import kinds
from portal.revisions.operations import Tally, revise


@dataclass(frozen=True)
class Outcome:
    name: str
    tallies: dict[str, Tally] = field(default_factory=dict)  # By the name of the kind.
    notes: Sequence[str] = ()
    problems: Sequence[str] = ()


def load_file(
    path: Path,
    *,
    name: str,
    actor: User | None,
    mappings: Mapping[str, HeaderMap] | None = None,
    progress: Callable[[int], object] = lambda rows: None,
    now: datetime | None = None,
    only: Collection[kinds.FileKind] = (),
) -> Outcome:
    """Store a file, or ``only`` some kinds in it, or raise ``FileError`` and store nothing."""
    mappings = mappings or {}
    found = kinds.recognise(open_documents(path), user=actor, mappings=mappings)
    parts = {kind: found.parts[kind] for kind in found.parts if not only or kind in only}
    if not parts:
        raise FileError(f"it holds something other than {', '.join(kind.name for kind in only)}")
    source = Path(name).name.encode(errors="replace").decode()
    tallies: dict[str, Tally] = {}
    notes = [f"skipped {sheet}, which holds no known table" for sheet in found.skipped]
    with revise(actor=actor, source=source, now=now) as change:
        for kind, documents in parts.items():
            load = kinds.Load(documents, change, mappings.get(kind.slug, {}), progress)
            tally = kind.load(load)
            tallies[kind.name] = tallies.get(kind.name, Tally()) + tally
            notes += [note for reader in load.readers for note in reader.notes]
            if tally.added or tally.corrected:
                after = {"kind": kind.name, **asdict(tally)}
                audit.record(actor=actor, action="file.load", subject=source, after=after)
    return Outcome(name, tallies, list(dict.fromkeys(notes)))
