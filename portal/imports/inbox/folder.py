"""The inbox on the disk: find its files, copy them, and put them away."""

import hashlib
import os
import shutil
import stat
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from django.conf import settings

from portal.files import limits
from portal.files.documents import is_hidden
from portal.files.errors import FileError

LOADED, REFUSED = "loaded", "refused"

# Transfer tools give a file one of these endings until it is whole.
_UNFINISHED_ENDINGS = (".part", ".partial", ".filepart", ".crdownload", ".tmp", ".temp", "~")
# This leaves room in a file's name for a number and ".reasons.txt".
_LONGEST_STEM_BYTES = 200


@dataclass(frozen=True)
class InboxFile:
    """A file as it stood when it was looked at. Any write to it makes it another."""

    path: Path
    size: int
    modified_ns: int
    changed_ns: int  # A tool can set the time above back, but not this one.
    inode: int
    is_plain: bool  # Unlike a link, which could lead to a file that its sender may not read.

    @property
    def relative_path(self) -> Path:
        return self.path.relative_to(settings.INBOX)

    @property
    def signature(self) -> str:
        """A hash by which the file is known again after a restart, unless it has been written."""
        state = (self.relative_path, self.size, self.modified_ns, self.changed_ns, self.inode)
        return hashlib.sha256(ascii(state).encode()).hexdigest()

    def open(self) -> IO[bytes]:
        """Open it without following a link or waiting on a pipe, which may have replaced it."""
        careful = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)
        return open(self.path, "rb", opener=lambda path, flags: os.open(path, flags | careful))


def look_at(path: Path) -> InboxFile | None:
    """The file as it stands now, or ``None`` if it has gone."""
    try:
        status = path.lstat()
    except OSError:
        return None
    return InboxFile(
        path=path,
        size=status.st_size,
        modified_ns=status.st_mtime_ns,
        changed_ns=status.st_ctime_ns,
        inode=status.st_ino,
        is_plain=stat.S_ISREG(status.st_mode),
    )


def waiting_files() -> list[InboxFile]:
    settings.INBOX.mkdir(exist_ok=True)
    return [file for path in _paths_in(settings.INBOX) if (file := look_at(path))]


def copy(file: InboxFile, target: Path) -> None:
    """Raise ``FileError`` if the fault is the file's, and ``OSError`` if it is the target's."""
    if not file.is_plain:
        raise FileError("it is a link or a device; expected the file itself")
    limits.check_size(file.size, limits.FILE_BYTES, "for a file")
    try:
        source = file.open()
    except OSError as error:
        raise FileError(f"it cannot be read: {error.strerror}") from error
    target.parent.mkdir(mode=0o700, exist_ok=True)
    with source, target.open("wb") as destination:
        shutil.copyfileobj(source, destination)


def put_away(file: InboxFile, *, reasons: Sequence[str]) -> None:
    """Move it to ``loaded`` or, with its reasons, to ``refused``. Nothing is overwritten."""
    folder = file.path.parent / (REFUSED if reasons else LOADED)
    if folder.is_symlink():
        raise NotADirectoryError(f"{folder} is a link; expected a folder")
    folder.mkdir(exist_ok=True)
    target = _unused_name(folder, file.path)
    if reasons:
        report = target.with_name(f"{target.name}.reasons.txt")
        report.unlink(missing_ok=True)
        with report.open("x", encoding="utf-8", errors="replace") as text:
            text.writelines(f"{file.path.name}: {reason}\n" for reason in reasons)
    file.path.rename(target)


def _paths_in(folder: Path) -> Iterator[Path]:
    # A folder that cannot be listed must not stop the others.
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if is_hidden(entry.name) or entry.name.lower().endswith(_UNFINISHED_ENDINGS):
                continue
            # Only an administrator writes at the top, and may link an SC's folder to elsewhere.
            if not entry.is_dir(follow_symlinks=folder == settings.INBOX):
                yield Path(entry.path)
            elif entry.name not in (LOADED, REFUSED):
                yield from _paths_in(Path(entry.path))


def _unused_name(folder: Path, original: Path) -> Path:
    """A feed may send the same name every hour, so later ones are numbered."""
    stem = os.fsdecode(os.fsencode(original.stem)[:_LONGEST_STEM_BYTES])
    suffix = original.suffix[:10]

    def numbered(number: int) -> Path:
        return folder / (f"{stem}-{number}{suffix}" if number > 1 else f"{stem}{suffix}")

    # Doubling and then halving finds the end of years of files in a few looks.
    free = 1
    while os.path.lexists(numbered(free)):
        free *= 2
    taken = free // 2
    while free - taken > 1:
        middle = (taken + free) // 2
        if os.path.lexists(numbered(middle)):
            taken = middle
        else:
            free = middle
    return numbered(free)
