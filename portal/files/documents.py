"""Tell a file's format and encoding from its content."""

import codecs
import lzma
import re
import zipfile
import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from portal.files import limits, workbooks
from portal.files.archives import Archives
from portal.files.errors import FileError, inside, within
from portal.files.formats import HEADER_WITHIN_ROWS, Csv, Document, Json, Opener, Text, Xml

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Nearly any bytes decode as Windows-1252. These are UTF-8's accents and dashes, or another script.
_NOT_WESTERN = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]|[\x80-\x9f\xa1-\xff]{4}")
_DELIMITERS = ",;\t|"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DAMAGED = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError),
    *(RuntimeError, ValueError, OSError, OverflowError),
)


@dataclass
class _Unpacked:
    """What has come out of a file's zips so far."""

    archives: Archives
    size: int = 0
    members: int = 0


def open_documents(path: Path) -> list[Document]:
    """The file itself, or each of its sheets or zip members.

    A zip stays open until the last of its documents is dropped.
    """
    unpacked = _Unpacked(Archives(path))
    try:
        size = path.stat().st_size
        limits.check_size(size, limits.FILE_BYTES, "for a file")
        return _open(partial(_open_file, path), size, part="", depth=0, unpacked=unpacked)
    except OSError as error:
        unpacked.archives.close()
        raise FileError(f"it cannot be read: {error.strerror}") from error
    except FileError:
        # A caller may keep the error, and its traceback would keep the zip open.
        unpacked.archives.close()
        raise


def is_hidden(name: str) -> bool:
    """Whether this is a file that an operating system or Excel leaves beside the real ones."""
    return name.startswith((".", "~$")) or name.lower() in {"thumbs.db", "desktop.ini"}


def _open(
    opener: Opener, size: int, *, part: str, depth: int, unpacked: _Unpacked
) -> list[Document]:
    with opener() as stream:
        start = stream.read(4)
    if start == _OLD_EXCEL:
        raise FileError("this is an old or password-protected workbook; save it as plain xlsx")
    if start[:2] != b"PK" or start[2:] not in {b"\3\4", b"\5\6"}:
        return [_text_document(opener, size, part=part)]

    limits.check(depth + 1, limits.ZIP_DEPTH, "zips nested one inside another")
    try:
        if depth == 0:
            archive = unpacked.archives.open_outer()
        else:
            with opener() as stream:
                archive = unpacked.archives.open_nested(stream)
        members = archive.infolist()
        unpacked.size += sum(member.file_size for member in members)
        limits.check_size(unpacked.size, limits.FILE_BYTES, "once unpacked")
        if "xl/workbook.xml" in archive.namelist():
            # To its owner a workbook is one file, so its parts do not count toward a zip around it.
            limits.check(len(members), limits.ZIP_MEMBERS, "members in a zip")
            return [*workbooks.sheets(archive, opener, part=part)]
        unpacked.members += len(members)
        limits.check(unpacked.members, limits.ZIP_MEMBERS, "members in a zip")
        documents = []
        for member in sorted(members, key=lambda member: member.filename):
            name = member.filename
            if not member.is_dir() and not is_hidden(name.rpartition("/")[2]):
                with inside(name):
                    documents += _open(
                        partial(archive.open, member),
                        member.file_size,
                        part=within(part, name),
                        depth=depth + 1,
                        unpacked=unpacked,
                    )
    except _DAMAGED as error:
        raise FileError(f"the zip or workbook is damaged or encrypted: {error}") from error
    if not documents:
        raise FileError("the zip is empty")
    return documents


def _open_file(path: Path) -> IO[bytes]:
    return path.open("rb")


def _text_document(opener: Opener, size: int, *, part: str) -> Document:
    text, last_character = _decode(opener, part=part)
    with text.stream() as stream:
        start = stream.read(20_000)
    if not start.strip():
        raise FileError("the file is empty")
    if "acceptable use policy violation" in start.casefold():
        raise FileError(
            "this is OASIS's Acceptable Use Policy Violation page, not a report. "
            "Wait 5 seconds between downloads"
        )
    if re.match(r'\s*(\{|\[\s*([][{"\d]|$))', start):
        limits.check_size(size, limits.PARSED_BYTES, "for JSON")
        return Json(**vars(text))
    if re.match(r"(?is)\s*(<\?xml.*?\?>)?\s*<(!doctype html|html)", start):
        raise FileError("this is a web page, not a report or a table")
    if start.lstrip().startswith("<"):
        return Xml(**vars(text))

    _check_lines(text)
    declared = re.match(r"sep=([,;\t|])[\r\n]", start)
    return Csv(
        **vars(text),
        delimiter=declared[1] if declared else _delimiter(start),
        declares_delimiter=bool(declared),
        ends_in_newline=last_character in "\r\n",
    )


def _decode(opener: Opener, *, part: str) -> tuple[Text, str]:
    """Find an encoding in which all of the file is text, and its last character."""
    with opener() as stream:
        start = stream.read(4)
    encodings = [name for mark, name in _MARKED_ENCODINGS if start.startswith(mark)][:1]
    if not encodings and b"\0" in start[:2]:
        encodings = ["utf-16-be" if start[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        decoder, last = codecs.getincrementaldecoder(encoding)(), ""
        try:
            with opener() as stream:
                while data := stream.read(limits.MB):
                    if encoding == "cp1252" and _NOT_WESTERN.search(data):
                        raise FileError(
                            "it mixes encodings, or uses a code page other than Windows-1252; "
                            "save it as UTF-8"
                        )
                    chunk = decoder.decode(data)
                    if "\0" in chunk:
                        raise UnicodeError("NUL")
                    last = chunk[-1:] or last
            decoder.decode(b"", final=True)
        except UnicodeError:
            continue
        return Text(part, opener, encoding), last
    raise FileError(
        "this is not text in UTF-8, UTF-16 or Windows-1252; expected CSV, xlsx, JSON, XML or a zip"
    )


def _check_lines(text: Text) -> None:
    count = 0
    with text.open() as stream:
        while chunk := stream.read(limits.LINE_BYTES):
            breaks = chunk.count(b"\n") or chunk.count(b"\r")
            if not breaks:
                limits.check_size(len(chunk) + 1, limits.LINE_BYTES, "for one row")
            count += breaks
            limits.check(count, limits.ROWS, "rows")


def _delimiter(start: str) -> str:
    """The mark that is in the most lines. One inside a number or a sentence is weaker evidence."""
    lines = re.sub(r'"[^"]*"', "x", start).splitlines()[: 2 * HEADER_WITHIN_ROWS]

    def evidence(mark: str) -> int:
        beside_text = re.compile(rf"(?<!\d)[{mark}]|[{mark}](?!\d)")
        unspaced = re.compile(rf"(?<!\d)[{mark}](?! )|[{mark}](?![\d ])")
        return sum(bool(found.search(line)) for found in (beside_text, unspaced) for line in lines)

    return max(_DELIMITERS, key=evidence)
