"""A file's way through the inbox. Each step is on record before the next, so a crash loses none.

1. It is *taken*: copied, and noted as an upload with its signature.
2. It is *loaded* from the copy. Its rows and its state commit together.
3. It is *put away*, and its signature is cleared.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import PurePosixPath

from django.conf import settings
from django.db import transaction
from django.db.models import F
from django.urls import reverse

from portal.accounts.operations import inbox_user
from portal.files.documents import open_documents
from portal.files.errors import FileError
from portal.files.options import NO_OPTIONS, Options
from portal.imports import kinds, loading, queries
from portal.imports.inbox import folder
from portal.imports.inbox.folder import InboxFile
from portal.imports.models import SavedSettings, Upload
from portal.imports.operations import AlreadyDoneError, printable_name, results
from portal.masterfile.queries import master_file
from portal.notices import operations as notices

# Settings that are saved under this name apply to the files of an inbox itself.
DEFAULT_SETTINGS = "inbox"

_MOST_ATTEMPTS = 5
_PROBLEMS_IN_A_NOTICE = 5


@dataclass(frozen=True)
class _Taken:
    """A file that has been copied, with the upload that is to record it."""

    file: InboxFile
    upload: Upload
    rank: int  # The place of its first kind in the loading order.


def take(files: Iterable[InboxFile]) -> None:
    """Copy files that are ready, and record them in the order in which they are to load."""
    copies = []
    for file in files:
        if taken := _copied(file):
            copies.append(taken)
    with transaction.atomic():
        for taken in _in_order(copies):
            taken.upload.save()
            if taken.upload.problems:
                _refuse(taken.upload, taken.upload.problems)


def load(upload: Upload) -> None:
    """Load a file that was taken. It ends loaded or refused, unless this raises for a retry."""
    unfinished = Upload.objects.filter(pk=upload.pk, state=Upload.State.LOADING)

    def note_loaded(outcome: loading.Outcome) -> None:
        read_with = {"sc": upload.sc, "options": upload.options, "mappings": upload.mappings}
        if not unfinished.update(state=Upload.State.LOADED, **read_with, **results(outcome)):
            raise AlreadyDoneError

    try:
        if upload.attempts >= _MOST_ATTEMPTS:
            raise FileError(
                f"Tieline failed or was stopped {_MOST_ATTEMPTS} times while loading it"
            )
        unfinished.update(attempts=F("attempts") + 1)
        _apply_folder(upload)  # Its SC may have been registered since the file was taken.
        with suppress(AlreadyDoneError):
            loading.load_file(
                upload.path,
                name=upload.name,
                actor=inbox_user(upload.sc) if upload.sc else None,
                mappings=upload.mappings,
                options=upload.given,
                now=upload.started_at,
                before_commit=note_loaded,
            )
    except FileError as error:
        _refuse(upload, error.problems)


def put_away(upload: Upload, file: InboxFile | None) -> None:
    """Move a finished file out of the inbox, and forget its signature.

    ``file`` is ``None`` if it was moved already, or has been written again and is a new arrival.
    """
    if file and folder.look_at(file.path) == file:
        folder.put_away(file, reasons=upload.problems)
    Upload.objects.filter(pk=upload.pk).update(signature=None)


def must_follow(later: Upload, earlier: Upload) -> bool:
    """Whether the order of two files matters. If not, a large one need not hold up the other."""
    if later.sc and earlier.sc and later.sc != earlier.sc:
        return False
    if not later.kinds:  # What it holds is not known, so it may depend on anything.
        return True
    by_slug = {kind.slug: kind for kind in kinds.every_kind()}
    for later_slug, earlier_slug in product(later.kinds, earlier.kinds):
        later_kind, earlier_kind = by_slug[later_slug], by_slug[earlier_slug]
        if later_kind.builds_on(earlier_kind) or earlier_kind.builds_on(later_kind):
            return True
    return False


def _copied(file: InboxFile) -> _Taken | None:
    """Copy a file out of the inbox. Returns ``None`` if it changed while it was copied."""
    upload = Upload(
        name=printable_name(file.path.name),
        inbox_path="/".join(map(printable_name, file.relative_path.parts)),
        size=file.size,
        signature=file.signature,
        state=Upload.State.LOADING,
    )
    try:
        folder.copy(file, upload.path)
    except FileError as error:
        upload.problems = list(error.problems)
    except OSError:
        upload.path.unlink(missing_ok=True)
        raise
    if folder.look_at(file.path) != file:
        upload.path.unlink(missing_ok=True)
        return None

    with suppress(FileError):  # The load will find the same fault, and refuse the file.
        _apply_folder(upload)
    file_kinds = _kinds_in(upload)
    upload.kinds = [kind.slug for kind in file_kinds]
    order = kinds.every_kind()
    rank = min((order.index(kind) for kind in file_kinds), default=len(order))
    return _Taken(file, upload, rank)


def _kinds_in(upload: Upload) -> list[kinds.FileKind]:
    """What the file seems to hold. One that cannot be read is refused later, by its load."""
    try:
        recognised = kinds.recognise(
            open_documents(upload.path), user=None, mappings=upload.mappings, options=upload.given
        )
    except FileError:
        return []
    return [kind.twin_of or kind for kind in recognised.parts]


def _in_order(copies: Sequence[_Taken]) -> list[_Taken]:
    """Sort by kind, as `load` does, and then by age. Files of about one age go by name."""
    quiet_ns = settings.INBOX_QUIET * 1e9
    wave_of = {}  # A wave is a run of files with no quiet period between them.
    wave = previous_ns = 0
    for taken in sorted(copies, key=lambda taken: taken.file.modified_ns):
        if taken.file.modified_ns - previous_ns > quiet_ns:
            wave += 1
        wave_of[taken.file] = wave
        previous_ns = taken.file.modified_ns
    return sorted(copies, key=lambda taken: (taken.rank, wave_of[taken.file], taken.file.path))


def _apply_folder(upload: Upload) -> None:
    """Set the upload's SC and options from its folder: ``SC/``, ``NAME/`` or ``SC/NAME/``.

    ``NAME`` is that of saved settings.
    """
    names = list(PurePosixPath(upload.inbox_path).parent.parts)
    if names and names[0] in master_file().pse_codes:
        upload.sc = names.pop(0)
    upload.mappings = queries.mappings(sc=upload.sc)
    upload.options = _saved_options("/".join(names), sc=upload.sc).stored()


def _saved_options(name: str, *, sc: str) -> Options:
    if saved := SavedSettings.objects.filter(sc=sc, name=name or DEFAULT_SETTINGS).first():
        return saved.value
    if name:
        expected = f"settings that {sc} has saved" if sc else "an SC's ID, or saved settings"
        raise FileError(f"its folder is named {name!r}; expected the name of {expected}")
    return NO_OPTIONS


@transaction.atomic
def _refuse(upload: Upload, problems: Sequence[str]) -> None:
    unfinished = Upload.objects.filter(pk=upload.pk, state=Upload.State.LOADING)
    if not unfinished.update(state=Upload.State.REFUSED, problems=list(problems), sc=upload.sc):
        return
    lines = list(problems[:_PROBLEMS_IN_A_NOTICE])
    if more := len(problems) - len(lines):
        lines.append(f"and {more:,} more")
    subject = f"inbox/{upload.inbox_path} was refused"
    body = "\n".join(["Nothing in it was stored.", *lines])
    link = reverse("imports:detail", args=[upload.pk])
    notices.notify(notices.administrators(), subject=subject, body=body, link=link)
    if upload.sc:
        notices.warn(upload.sc, subject=subject, body=body, link=link)
