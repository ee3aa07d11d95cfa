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
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xff\xfe"
_BLANKS = b"\0 \t\r\n"


@dataclass
class _Sighting:
    """A file as it was last seen, and how it has grown."""

    file: InboxFile
    first_seen: float
    last_changed: float
    longest_pause: float = 0


class Readiness:
    """Remembers how each file has grown. Times are seconds on a steady clock."""

    def __init__(self) -> None:
        self._sightings: dict[Path, _Sighting] = {}

    def ready(self, files: Iterable[InboxFile], *, now: float) -> list[InboxFile]:
        """Look at the waiting files again, and return those that can be taken now."""
        self._sightings = {file.path: self._sighting(file, now) for file in files}
        quiet = [
            sighting
            for sighting in self._sightings.values()
            if now - sighting.last_changed >= _patience(sighting)
        ]
        if not quiet or self._awaits_companions(quiet, now):
            return []
        being_written = _open_for_writing()
        return [
            sighting.file
            for sighting in quiet
            if os.path.realpath(sighting.file.path) not in being_written
        ]

    def _awaits_companions(self, quiet: list[_Sighting], now: float) -> bool:
        """Whether files that came with the quiet ones are still arriving.

        Files that came together are taken together, so that they can be put in order. Those that
        are quiet wait a little for the others, but never for a slow transfer.
        """
        period = settings.INBOX_QUIET
        quiet_since = min(sighting.last_changed for sighting in quiet)
        if now - quiet_since >= 2 * period:
            return False
        return any(
            abs(sighting.first_seen - quiet_since) < period and now - sighting.last_changed < period
            for sighting in self._sightings.values()
        )

    def _sighting(self, file: InboxFile, now: float) -> _Sighting:
        earlier = self._sightings.get(file.path)
        if earlier is None:
            return _Sighting(file, first_seen=now, last_changed=now)
        if earlier.file == file:
            return earlier
        pause = max(earlier.longest_pause, now - earlier.last_changed)
        return _Sighting(file, earlier.first_seen, last_changed=now, longest_pause=pause)


def _patience(sighting: _Sighting) -> float:
    """The seconds for which this file must stay unchanged before it counts as whole."""
    period: float = settings.INBOX_QUIET
    longest_wait = _PERIODS_IF_CUT_OFF * period
    usual_wait = longest_wait if _looks_cut_off(sighting.file) else period
    wait_after_pauses = _PAUSES * min(sighting.longest_pause, longest_wait)
    return max(usual_wait, wait_after_pauses)


@lru_cache(maxsize=4096)
def _looks_cut_off(file: InboxFile) -> bool:
    """Whether it lacks the end of its format: a zip's index, a closing bracket or a newline."""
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
    first_character = start.lstrip(_BYTE_ORDER_MARKS + _BLANKS)[:1]
    if first_character in _CLOSERS:
        return not end.rstrip(_BLANKS).endswith(_CLOSERS[first_character])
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
