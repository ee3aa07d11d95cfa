"""Keep a file's zips open while their members are read, with two file handles at most."""

import io
import tempfile
import weakref
import zipfile
from pathlib import Path
from typing import IO, Any

from portal.files import limits
from portal.files.errors import FileError


class Archives:
    """The zips of one file: the file itself, and those inside it.

    Opening a zip parses its whole directory, so each is opened once. Nothing needs closing by
    hand: the handles are closed when the last document or stream that reads them is dropped.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._handles: list[IO[bytes]] = []
        self._spool: IO[bytes] | None = None
        self.close = weakref.finalize(self, _close_all, self._handles)

    def open_outer(self) -> zipfile.ZipFile:
        file = self._path.open("rb")
        self._handles.append(file)
        return zipfile.ZipFile(_Section(self, file, start=0, size=file.seek(0, io.SEEK_END)))

    def open_nested(self, member: IO[bytes]) -> zipfile.ZipFile:
        """Copy the member out first, as a seek back in a compressed stream unpacks it all again.

        All nested zips share one temporary file, since there may be more of them than the
        process may have open files.
        """
        if self._spool is None:
            self._spool = tempfile.SpooledTemporaryFile(limits.MB)  # noqa: SIM115 - see ``close``
            self._handles.append(self._spool)
        start = self._spool.seek(0, io.SEEK_END)
        while chunk := member.read(limits.MB):
            try:
                self._spool.write(chunk)
            except OSError as error:
                raise FileError(
                    f"it cannot be unpacked to a temporary file: {error.strerror}"
                ) from error
        size = self._spool.tell() - start
        return zipfile.ZipFile(_Section(self, self._spool, start=start, size=size))


class _Section(io.RawIOBase):
    """A run of bytes in a shared file, read as if it were a file of its own."""

    def __init__(self, owner: Archives, file: IO[bytes], *, start: int, size: int) -> None:
        self._owner = owner  # The file stays open for as long as something refers to its owner.
        self._file = file
        self._start = start
        self._size = size
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: self._size}
        position = origins[whence] + offset
        if position < 0:
            raise OSError("it points to a place before its own start")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        remaining = max(0, self._size - self._position)
        self._file.seek(self._start + self._position)
        data = self._file.read(min(len(buffer), remaining))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


def _close_all(handles: list[IO[bytes]]) -> None:
    for handle in handles:
        handle.close()
