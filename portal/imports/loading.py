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
from portal.files.options import NO_OPTIONS, Options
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
    options: Options = NO_OPTIONS,
) -> Outcome:
    """Store a file, or ``only`` some kinds in it, or raise ``FileError`` and store nothing."""
    mappings = mappings or {}
    found = kinds.recognise(open_documents(path), user=actor, mappings=mappings, options=options)
    parts = {kind: found.parts[kind] for kind in found.parts if not only or kind in only}
    if not parts:
        raise FileError(f"it holds something other than {', '.join(kind.name for kind in only)}")
    source = Path(name).name.encode(errors="replace").decode()
    tallies: dict[str, Tally] = {}
    notes = found.notes()
    with revise(actor=actor, source=source, now=now) as change:
        for kind, documents in parts.items():
            mapping = mappings.get(kind.slug, {})
            load = kinds.Load(documents, change, mapping, progress, options=options)
            tally = kind.load(load)
            tallies[kind.name] = tallies.get(kind.name, Tally()) + tally
            notes += load.every_note()
            if tally.added or tally.corrected:
                after = {"kind": kind.name, **asdict(tally)}
                audit.record(actor=actor, action="file.load", subject=source, after=after)
    return Outcome(name, tallies, list(dict.fromkeys(notes)))
