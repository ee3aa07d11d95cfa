"""Load several files, each whole or not at all, in the order that their kinds depend on.

SCs must load before their resources, and those before their awards. A workbook may hold several
kinds, so one file can load in several steps, with other files between them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple, NotRequired, TypedDict

from django.db import transaction

from portal.accounts.models import User
from portal.effects.queries import settled_days
from portal.files.documents import is_hidden, open_documents
from portal.files.errors import FileError
from portal.files.layouts import HeaderMap
from portal.files.options import NO_OPTIONS, Options
from portal.imports import kinds, queries
from portal.imports.loading import Outcome, load_file
from portal.revisions.operations import rehearsal

Contents = dict[Path, list[kinds.FileKind]]  # The kinds that each file holds.


class LoadArguments(TypedDict):
    """The keyword arguments of ``load_file`` for one file."""

    name: str
    actor: User | None
    mappings: Mapping[str, HeaderMap]
    options: Options
    now: NotRequired[datetime]
    progress: NotRequired[Callable[[int], object]]
    before_commit: NotRequired[Callable[[Outcome], object] | None]


class LoadedStep(NamedTuple):
    """What became of a file, or of some of the kinds in it."""

    path: Path
    outcome: Outcome


class FileStep(NamedTuple):
    """A file, and those of its kinds that load together."""

    path: Path
    file_kinds: list[kinds.FileKind]


Step = FileStep  # The released name.

_StepLoader = Callable[[FileStep], Outcome]


def load_paths(
    paths: Iterable[Path], *, options: Options = NO_OPTIONS, is_preview: bool = False
) -> Iterator[Outcome]:
    """Load files and folders. Among files of one kind, the later argument or name wins."""
    mappings = queries.mappings(sc="")
    files: dict[Path, LoadArguments] = {}
    for file_or_folder in paths:
        file_paths = _files_in(file_or_folder)
        if not file_paths:
            yield Outcome(str(file_or_folder), problems=["the folder holds no files"])
        for path in file_paths:
            files.pop(path, None)  # A file that is named twice goes in its later place.
            files[path] = LoadArguments(
                name=str(path), actor=None, mappings=mappings, options=options
            )
    for step in load_in_order(files, is_preview=is_preview):
        yield step.outcome


def load_in_order(files: Mapping[Path, LoadArguments], *, is_preview: bool) -> Iterator[LoadedStep]:
    """Load or preview files. One that loads in several steps has a result for each."""
    # Each file is opened again to load it, so that only one workbook is in memory at a time.
    contents: Contents = {}
    for path, arguments in files.items():
        try:
            contents[path] = _kinds_in(path, arguments)
        except FileError as error:
            yield LoadedStep(path, Outcome(arguments["name"], problems=error.problems))

    steps = _steps(contents)
    if not is_preview:
        yield from _load_all(contents, partial(_load, files))
    elif _build_on_each_other(steps):
        # A file's preview must see what the files before it would store, so those are really
        # stored, and undone at the end.
        with rehearsal():
            yield from _load_all(contents, partial(_preview_and_load, files))
    else:
        for step in steps:
            yield LoadedStep(step.path, _load(files, step, is_preview=True))


def _kinds_in(path: Path, arguments: LoadArguments) -> list[kinds.FileKind]:
    recognised = kinds.recognise(
        open_documents(path),
        user=arguments["actor"],
        mappings=arguments["mappings"],
        options=arguments["options"],
    )
    return list(recognised.parts)


def _preview_and_load(files: Mapping[Path, LoadArguments], step: FileStep) -> Outcome:
    """Load a step for the sake of those that follow, and return what a preview would say."""
    # Only a preview works out the dollars that a file moves, and only a settled day has any.
    if not settled_days().last_date():
        return _load(files, step)
    preview = _load(files, step, is_preview=True)
    _load(files, step)
    return preview


def _build_on_each_other(steps: list[FileStep]) -> bool:
    earlier_kinds: set[kinds.FileKind] = set()
    for step in steps:
        for kind in step.file_kinds:
            if any(kind.builds_on(earlier) for earlier in earlier_kinds):
                return True
        earlier_kinds.update(step.file_kinds)
    return False


def _steps(contents: Contents) -> list[FileStep]:
    """A file of several kinds takes several steps, if other files belong between its parts."""
    order = kinds.every_kind()
    by_place = defaultdict(list)
    for path, file_kinds in contents.items():
        for kind in file_kinds:
            by_place[order.index(kind.twin_of or kind)].append((path, kind))

    steps: list[FileStep] = []
    for place in sorted(by_place):
        for path, kind in by_place[place]:
            if steps and steps[-1].path == path:
                steps[-1].file_kinds.append(kind)
            else:
                steps.append(FileStep(path, [kind]))
    return steps


def _load_all(contents: Contents, load_step: _StepLoader) -> Iterator[LoadedStep]:
    steps = _steps(contents)
    is_one_step_each = len(steps) == len(contents)
    if is_one_step_each:
        for step in steps:
            yield LoadedStep(step.path, load_step(step))
    else:
        yield from _load_interleaved(contents, load_step)


def _load_interleaved(contents: Contents, load_step: _StepLoader) -> list[LoadedStep]:
    """Load every step in one transaction, so that no file is left half stored.

    If a file is refused with some of its parts stored, all start again without it.
    """
    outcomes: dict[Path, list[Outcome]] = defaultdict(list)
    half_stored = None
    with transaction.atomic():
        for step in _steps(contents):
            earlier_outcomes = outcomes[step.path]
            if any(earlier.problems for earlier in earlier_outcomes):
                continue
            outcome = load_step(step)
            if outcome.problems and earlier_outcomes:
                half_stored = LoadedStep(step.path, outcome)
                transaction.set_rollback(True)
                break
            earlier_outcomes.append(outcome)

    if half_stored:
        others = dict(contents)
        del others[half_stored.path]
        return [half_stored, *_load_interleaved(others, load_step)]
    return [LoadedStep(path, outcome) for path in outcomes for outcome in outcomes[path]]


def _load(
    files: Mapping[Path, LoadArguments], step: FileStep, *, is_preview: bool = False
) -> Outcome:
    arguments = files[step.path]
    try:
        return load_file(step.path, only=step.file_kinds, is_preview=is_preview, **arguments)
    except FileError as error:
        return Outcome(arguments["name"], problems=error.problems)


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(
        file
        for file in path.rglob("*")
        if file.is_file() and not any(is_hidden(part) for part in file.relative_to(path).parts)
    )
