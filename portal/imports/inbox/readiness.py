"""Tell when a file has stopped growing, so that a half-written one is never read."""

import os
import stat
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from django.conf import settings

from portal.imports.inbox.folder import InboxFile

# A writer that has paused before may pause for this many times as long.
_PAUSES = 3
# A file whose end looks cut off gets this many quiet periods, as it may also be whole.
_PERIODS_IF_CUT_OFF = 5
_CLOSERS = {b"[": b"]", b"{": b"}", b"<": b">"}


@dataclass
class _Sighting:
    file: InboxFile
    first_seen: float
    last_changed: float
    longest_pause: float = 0


class Readiness:
    """Remembers how each file has grown. Times are seconds on a steady clock."""

    def __init__(self) -> None:
        self._sightings: dict[Path, _Sighting] = {}

    def ready(self, files: Iterable[InboxFile], *, now: float) -> list[InboxFile]:
        self._sightings = {file.path: self._sighting(file, now) for file in files}
        quiet = [s for s in self._sightings.values() if now - s.last_changed >= _patience(s)]
        if not quiet:
            return []
        # Files that came together are taken together, so that they can be put in order. Those
        # that are quiet wait a little for the others, but never for a slow transfer.
        first = min(sighting.last_changed for sighting in quiet)
        is_still_coming = any(
            abs(sighting.first_seen - first) < settings.INBOX_QUIET
            and now - sighting.last_changed < settings.INBOX_QUIET
            for sighting in self._sightings.values()
        )
        if is_still_coming and now - first < 2 * settings.INBOX_QUIET:
            return []
        being_written = _open_for_writing()
        return [s.file for s in quiet if os.path.realpath(s.file.path) not in being_written]

    def _sighting(self, file: InboxFile, now: float) -> _Sighting:
        earlier = self._sightings.get(file.path)
        if earlier is None:
            return _Sighting(file, first_seen=now, last_changed=now)
        if earlier.file == file:
            return earlier
        pause = max(earlier.longest_pause, now - earlier.last_changed)
        return _Sighting(file, earlier.first_seen, last_changed=now, longest_pause=pause)


def _patience(sighting: _Sighting) -> float:
    quiet: float = settings.INBOX_QUIET
    periods = _PERIODS_IF_CUT_OFF if _looks_cut_off(sighting.file) else 1
    return max(periods * quiet, _PAUSES * min(sighting.longest_pause, _PERIODS_IF_CUT_OFF * quiet))


@lru_cache(maxsize=4096)
def _looks_cut_off(file: InboxFile) -> bool:
    if not file.is_plain:
        return False
    try:
        with file.open() as stream:
            start = stream.read(64)
            if start.startswith(b"PK"):
                return not zipfile.is_zipfile(stream)
            stream.seek(max(0, file.size - 64))
            end = stream.read(64).rstrip(b"\0")  # UTF-16 puts a zero after each character.
    except OSError:
        return True
    if closer := _CLOSERS.get(start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]):
        return not end.rstrip(b"\0 \t\r\n").endswith(closer)
    return not end.endswith((b"\n", b"\r"))


def _open_for_writing() -> set[str]:
    """The files that a program is writing. Only Linux says, and only of its user's programs."""
    paths = set()
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError), os.scandir(process / "fd") as descriptors:
            for descriptor in descriptors:
                with suppress(OSError):
                    if descriptor.stat(follow_symlinks=False).st_mode & stat.S_IWUSR:
                        paths.add(str(Path(descriptor.path).readlink()))
    return paths
