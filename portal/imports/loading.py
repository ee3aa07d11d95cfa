"""Store a file whole, or not at all."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from functools import cache, partial
from pathlib import Path

from portal.accounts.models import User
from portal.effects import queries as effects
from portal.effects.values import Effect
from portal.feeds import operations as feeds
from portal.files.documents import open_documents
from portal.files.errors import FileError
from portal.files.layouts import HeaderMap
from portal.files.options import NO_OPTIONS, Options
from portal.imports import kinds
from portal.masterfile.queries import master_file
from portal.revisions.drafts import OvertakenError
from portal.revisions.operations import Change, Tally, drafting

_DRAFTS = 2  # The tries that a load gets before it holds its locks throughout.


@dataclass(frozen=True)
class Outcome:
    name: str
    tallies: dict[str, Tally] = field(default_factory=dict)  # By the name of the kind.
    notes: Sequence[str] = ()
    problems: Sequence[str] = ()
    effect: Effect = field(default_factory=Effect)  # On days that are already settled.
    revisions: Sequence[int] = ()  # Those that it wrote. A file that changes nothing writes none.


def combined(steps: Sequence[Outcome]) -> Outcome:
    """The outcome of a file that was loaded in several steps."""
    return replace(
        steps[0],
        tallies={kind: tally for step in steps for kind, tally in step.tallies.items()},
        notes=list(dict.fromkeys(note for step in steps for note in step.notes)),
        problems=[problem for step in steps for problem in step.problems],
        effect=sum((step.effect for step in steps), Effect()),
        revisions=[revision for step in steps for revision in step.revisions],
    )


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
    is_preview: bool = False,
    before_commit: Callable[[Outcome], object] | None = None,
) -> Outcome:
    """Store a file, or ``only`` some kinds in it, or raise ``FileError`` and store nothing.

    A preview is the real load up to its commit, so that the two cannot differ. ``before_commit``
    runs in the load's own transaction, and can undo the load by raising.
    """
    mappings = mappings or {}
    found = kinds.recognise(open_documents(path), user=actor, mappings=mappings, options=options)
    parts = {kind: found.parts[kind] for kind in found.parts if not only or kind in only}
    if not parts:
        raise FileError(f"it holds something other than {', '.join(kind.name for kind in only)}")
    source = Path(name).name.encode(errors="replace").decode()

    def attempt(*, is_last: bool) -> Outcome:
        with drafting(actor=actor, source=source, now=now, is_preview=is_preview) as change:
            loads = {
                kind: kinds.Load(
                    documents, change, mappings.get(kind.slug, {}), progress, options=options
                )
                for kind, documents in parts.items()
            }
            if is_last:
                next(iter(loads.values())).hold()
            tallies = _run(loads)
            notes = [*found.notes(), *(n for load in loads.values() for n in load.every_note())]
            outcome = Outcome(name, tallies, list(dict.fromkeys(notes)))
            work_out = _forecast(change) if is_preview else partial(effects.reached_by, [change])
            finished = cache(partial(_finished, outcome, change, work_out))
            if not is_preview:
                feeds.note_arrivals(change)
            if before_commit and not is_preview:
                change.before_commit.append(lambda: before_commit(finished()))
        return finished()

    for _ in range(_DRAFTS):
        with suppress(OvertakenError):
            return attempt(is_last=False)
    while True:  # This holds its locks from the start, so only that instant can be overtaken.
        with suppress(OvertakenError):
            return attempt(is_last=True)


def _forecast(change: Change) -> Callable[[], Effect]:
    """Until something is settled, a preview is spared the time that the rule book takes."""
    settled = effects.settled_days()
    return settled.forecast(change, master_file()) if settled.last_date() else Effect


def _finished(outcome: Outcome, change: Change, work_out: Callable[[], Effect]) -> Outcome:
    effect = effects.visible_to(change.actor, work_out()) if change.actor else work_out()
    return replace(outcome, effect=effect, revisions=change.revision_numbers)


def _run(loads: Mapping[kinds.FileKind, kinds.Load]) -> dict[str, Tally]:
    tallies: dict[str, Tally] = {}
    have_written: list[kinds.FileKind] = []
    for kind, load in loads.items():
        if any(map(kind.builds_on, have_written)):
            load.hold()
        tally = kind.load(load)
        tallies[kind.name] = tallies.get(kind.name, Tally()) + tally
        if tally.added or tally.corrected:
            have_written.append(kind)
            change, after = load.change, {"kind": kind.name, **asdict(tally)}
            change.log.add(
                actor=change.actor, action="file.load", subject=change.source, after=after
            )
    return tallies
