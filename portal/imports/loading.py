"""Store a file whole, or not at all."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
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

# A load is drafted with no lock held this many times, and then holds its locks throughout.
_DRAFTS = 2


@dataclass(frozen=True)
class Outcome:
    """What loading a file did, or would do. A file with problems was refused."""

    name: str
    tallies: dict[str, Tally] = field(default_factory=dict)  # By the name of the kind.
    notes: Sequence[str] = ()
    problems: Sequence[str] = ()
    effect: Effect = field(default_factory=Effect)  # What it does to days that are settled.
    revisions: Sequence[int] = ()  # A file that changes nothing writes no revision.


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
    documents = open_documents(path)
    recognised = kinds.recognise(documents, user=actor, mappings=mappings, options=options)
    parts = {kind: part for kind, part in recognised.parts.items() if not only or kind in only}
    if not parts:
        raise FileError(f"it holds something other than {', '.join(kind.name for kind in only)}")
    source = Path(name).name.encode(errors="replace").decode()

    def attempt(*, locks_first: bool) -> Outcome:
        with drafting(actor=actor, source=source, now=now, is_preview=is_preview) as change:
            loads = {
                kind: kinds.Load(
                    part, change, mappings.get(kind.slug, {}), progress, options=options
                )
                for kind, part in parts.items()
            }
            if locks_first:
                any_load = next(iter(loads.values()))
                any_load.hold()  # The loads share one change, so this locks for them all.
            tallies = _run(loads)
            outcome = Outcome(name, tallies, _notes(recognised, loads.values()))

            if is_preview:
                work_out_effect = _forecast(change)
            else:
                feeds.note_arrivals(change)
                work_out_effect = partial(effects.reached_by, [change])
            # The effect and the revision are known only once the change is finished. They are
            # worked out once: for ``before_commit`` if there is one, and otherwise on return.
            final_outcome = cache(partial(_with_effect, outcome, change, work_out_effect))
            if before_commit and not is_preview:
                change.before_commit.append(lambda: before_commit(final_outcome()))
        return final_outcome()

    for _ in range(_DRAFTS):
        with suppress(OvertakenError):
            return attempt(locks_first=False)
    while True:  # This holds its locks from the start, so only that instant can be overtaken.
        with suppress(OvertakenError):
            return attempt(locks_first=True)


def _notes(recognised: kinds.Recognised, loads: Iterable[kinds.Load]) -> list[str]:
    notes = recognised.notes()
    for load in loads:
        notes += load.every_note()
    return list(dict.fromkeys(notes))


def _forecast(change: Change) -> Callable[[], Effect]:
    """A function that gives a preview's effect, to be called once its writes are undone."""
    settled_days = effects.settled_days()
    if not settled_days.last_date():
        # Until something is settled, a preview is spared the time that the rule book takes.
        return lambda: Effect()
    return settled_days.forecast(change, master_file())


def _with_effect(outcome: Outcome, change: Change, work_out: Callable[[], Effect]) -> Outcome:
    effect = work_out()
    if change.actor:
        effect = effects.visible_to(change.actor, effect)
    return replace(outcome, effect=effect, revisions=change.revision_numbers)


def _run(loads: Mapping[kinds.FileKind, kinds.Load]) -> dict[str, Tally]:
    """Run each kind's loader in turn, and return their tallies by the name of the kind."""
    tallies: dict[str, Tally] = {}
    kinds_written: list[kinds.FileKind] = []
    for kind, load in loads.items():
        # Queries do not see a draft, so it is written before a loader that may need to read it.
        if any(kind.builds_on(earlier) for earlier in kinds_written):
            load.hold()
        tally = kind.load(load)
        tallies[kind.name] = tallies.get(kind.name, Tally()) + tally
        if tally.added or tally.corrected:
            kinds_written.append(kind)
            load.change.log.add(
                actor=load.change.actor,
                action="file.load",
                subject=load.change.source,
                after={"kind": kind.name, **asdict(tally)},
            )
    return tallies
