"""Load several files, each whole or not at all, in the order that their kinds depend on."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from django.db import transaction

from portal.effects.queries import settled_days
from portal.files.documents import is_hidden, open_documents
from portal.files.errors import FileError
from portal.files.options import NO_OPTIONS, Options
from portal.imports import kinds, queries
from portal.imports.loading import Outcome, load_file
from portal.revisions.operations import rehearsal

Contents = dict[Path, list[kinds.FileKind]]
Step = tuple[Path, list[kinds.FileKind]]
Result = tuple[Path, Outcome]
How = Mapping[str, Any]  # The keyword arguments of ``load_file``.


def load_paths(
    paths: Iterable[Path], *, options: Options = NO_OPTIONS, is_preview: bool = False
) -> Iterator[Outcome]:
    """Load files and folders. Among files of one kind, the later argument or name wins."""
    shared = {"actor": None, "mappings": queries.mappings(sc=""), "options": options}
    how: dict[Path, How] = {}
    for given in paths:
        files = _files_in(given)
        if not files:
            yield Outcome(str(given), problems=["the folder holds no files"])
        for path in files:
            how.pop(path, None)  # A file that is named twice goes in its later place.
            how[path] = {"name": str(path), **shared}
    yield from (outcome for _, outcome in load_in_order(how, is_preview=is_preview))


def load_in_order(files: Mapping[Path, How], *, is_preview: bool) -> Iterator[Result]:
    """A file whose parts belong at different places in the order has a result for each."""
    contents: Contents = {}
    for path, how in files.items():
        reading = {"user": how["actor"], "mappings": how["mappings"], "options": how["options"]}
        try:
            contents[path] = list(kinds.recognise(open_documents(path), **reading).parts)
        except FileError as error:
            yield path, Outcome(how["name"], problems=error.problems)
    # Each file is opened again to load it, so that only one workbook is in memory at a time.
    load_step = partial(_load, files)
    steps = _steps(contents)
    if is_preview and not _build_on_each_other(steps):
        yield from ((path, load_step((path, held), is_preview=True)) for path, held in steps)
        return
    # A file's preview must see what the files before it would store, so those are really stored.
    if is_preview:
        load_step = partial(_preview_and_load, load_step)
    with rehearsal() if is_preview else nullcontext():
        if len(steps) == len(contents):
            yield from ((path, load_step((path, held))) for path, held in steps)
        else:
            yield from _load_interleaved(contents, load_step)


def _preview_and_load(load_step: Callable[..., Outcome], step: Step) -> Outcome:
    """Only a preview works out the dollars that a file moves, and only a settled day has any."""
    preview = load_step(step, is_preview=True) if settled_days().last_date() else None
    loaded = load_step(step)
    return preview or loaded


def _build_on_each_other(steps: list[Step]) -> bool:
    earlier: set[kinds.FileKind] = set()
    for _, held in steps:
        if any(kind.builds_on(other) for kind in held for other in earlier):
            return True
        earlier.update(held)
    return False


def _steps(contents: Contents) -> list[Step]:
    """A file of several kinds takes several steps, if other files belong between its parts."""
    order = kinds.every_kind()
    parts = [(path, kind) for path, held in contents.items() for kind in held]
    parts.sort(key=lambda part: order.index(part[1].twin_of or part[1]))
    return [(path, [kind for _, kind in held]) for path, held in groupby(parts, itemgetter(0))]


def _load_interleaved(contents: Contents, load_step: Callable[[Step], Outcome]) -> list[Result]:
    """If a file is refused with some of its parts stored, all start again without it."""
    outcomes: dict[Path, list[Outcome]] = defaultdict(list)
    with transaction.atomic():
        for path, held in _steps(contents):
            if not any(outcome.problems for outcome in outcomes[path]):
                outcomes[path].append(latest := load_step((path, held)))
                if latest.problems and len(outcomes[path]) > 1:
                    transaction.set_rollback(True)
                    break
        else:
            return [(path, outcome) for path, steps in outcomes.items() for outcome in steps]
    rest = {other: held for other, held in contents.items() if other != path}
    return [(path, latest), *_load_interleaved(rest, load_step)]


def _load(files: Mapping[Path, How], step: Step, *, is_preview: bool = False) -> Outcome:
    path, only = step
    try:
        return load_file(path, only=only, is_preview=is_preview, **files[path])
    except FileError as error:
        return Outcome(files[path]["name"], problems=error.problems)


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return sorted(
        file
        for file in path.rglob("*")
        if file.is_file() and not any(is_hidden(part) for part in file.relative_to(path).parts)
    )
