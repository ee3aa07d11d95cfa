"""Tell a file's format and encoding from its content."""

import codecs
import lzma
import re
import zipfile
import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from portal.files import limits, workbooks
from portal.files.archives import Archives
from portal.files.errors import FileError, inside, within
from portal.files.formats import HEADER_WITHIN_ROWS, Csv, Document, Json, Opener, Text, Xml

# UTF-32's mark comes first, as it starts with UTF-16's.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# Nearly any bytes decode as Windows-1252. These are UTF-8's accents and dashes, or another script.
_NOT_WESTERN = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]|[\x80-\x9f\xa1-\xff]{4}")
_DELIMITERS = ",;\t|"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ZIP_SIGNATURES = (b"PK\3\4", b"PK\5\6")  # The second is an empty zip's.
_JSON_START = re.compile(r'\s*(\{|\[\s*([][{"\d]|$))')
_HTML_START = re.compile(r"(?is)\s*(<\?xml.*?\?>)?\s*<(!doctype html|html)")
_DECLARED_DELIMITER = re.compile(r"sep=(?P<delimiter>[,;\t|])[\r\n]")
# Reading a damaged or encrypted zip can raise any of these.
_DAMAGED_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,
    ValueError,
    OSError,
    OverflowError,
)


@dataclass
class _Unpacked:
    """What has come out of a file's zips so far, which is held to the limits as a whole."""

    archives: Archives
    size: int = 0
    members: int = 0


class _Decoded(NamedTuple):
    text: Text
    last_character: str


def open_documents(path: Path) -> list[Document]:
    """Return the file itself as a document, or else each of its sheets or zip members.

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
    """Open a file or a zip's member. ``depth`` is the number of zips around it."""
    with opener() as stream:
        signature = stream.read(4)
    if signature == _OLD_EXCEL_SIGNATURE:
        raise FileError("this is an old or password-protected workbook; save it as plain xlsx")
    if signature not in _ZIP_SIGNATURES:
        return [_text_document(opener, size, part=part)]

    limits.check(depth + 1, limits.ZIP_DEPTH, "zips nested one inside another")
    try:
        return _open_zip(opener, part=part, depth=depth, unpacked=unpacked)
    except _DAMAGED_ZIP_ERRORS as error:
        raise FileError(f"the zip or workbook is damaged or encrypted: {error}") from error


def _open_zip(opener: Opener, *, part: str, depth: int, unpacked: _Unpacked) -> list[Document]:
    """Open a zip's members, or its sheets if it is a workbook."""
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
        return list(workbooks.sheets(archive, opener, part=part))

    unpacked.members += len(members)
    limits.check(unpacked.members, limits.ZIP_MEMBERS, "members in a zip")
    documents = []
    for member in sorted(members, key=lambda member: member.filename):
        _, _, base_name = member.filename.rpartition("/")
        if member.is_dir() or is_hidden(base_name):
            continue
        with inside(member.filename):
            documents += _open(
                partial(archive.open, member),
                member.file_size,
                part=within(part, member.filename),
                depth=depth + 1,
                unpacked=unpacked,
            )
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
    if _JSON_START.match(start):
        limits.check_size(size, limits.PARSED_BYTES, "for JSON")
        return Json(part, opener, text.encoding)
    if _HTML_START.match(start):
        raise FileError("this is a web page, not a report or a table")
    if start.lstrip().startswith("<"):
        return Xml(part, opener, text.encoding)

    _check_lines(text)
    declared = _DECLARED_DELIMITER.match(start)
    return Csv(
        part,
        opener,
        text.encoding,
        delimiter=declared["delimiter"] if declared else _likeliest_delimiter(start),
        declares_delimiter=bool(declared),
        ends_in_newline=last_character in "\r\n",
    )


def _decode(opener: Opener, *, part: str) -> _Decoded:
    """Find an encoding in which all of the file is text."""
    for encoding in _possible_encodings(opener):
        try:
            last_character = _read_through(opener, encoding)
        except UnicodeError:
            continue
        return _Decoded(Text(part, opener, encoding), last_character)
    raise FileError(
        "this is not text in UTF-8, UTF-16 or Windows-1252; expected CSV, xlsx, JSON, XML or a zip"
    )


def _possible_encodings(opener: Opener) -> list[str]:
    with opener() as stream:
        start = stream.read(4)
    for mark, encoding in _ENCODING_BY_MARK.items():
        if start.startswith(mark):
            return [encoding]
    # UTF-16 with no mark shows itself by the zero byte in its first character.
    if start.startswith(b"\0"):
        return ["utf-16-be"]
    if start[1:2] == b"\0":
        return ["utf-16-le"]
    return ["utf-8", "cp1252"]


def _read_through(opener: Opener, encoding: str) -> str:
    """Return the file's last character, or raise ``UnicodeError`` if any of it is not text."""
    decoder = codecs.getincrementaldecoder(encoding)()
    last_character = ""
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
            if chunk:
                last_character = chunk[-1]
    decoder.decode(b"", final=True)
    return last_character


def _check_lines(text: Text) -> None:
    """Refuse too many rows, or too long a row, before any is parsed."""
    line_count = 0
    with text.open() as stream:
        while chunk := stream.read(limits.LINE_BYTES):
            breaks = chunk.count(b"\n") or chunk.count(b"\r")
            if not breaks:
                limits.check_size(len(chunk) + 1, limits.LINE_BYTES, "for one row")
            line_count += breaks
            limits.check(line_count, limits.ROWS, "rows")


def _likeliest_delimiter(start: str) -> str:
    """Choose the mark that separates cells in the most of a file's first lines."""
    without_quoted_text = re.sub(r'"[^"]*"', "x", start)
    lines = without_quoted_text.splitlines()[: 2 * HEADER_WITHIN_ROWS]
    return max(_DELIMITERS, key=lambda mark: _evidence_for(mark, lines))


def _evidence_for(mark: str, lines: list[str]) -> int:
    """A line counts twice, but once if the mark is only in prose, and not if only in numbers."""
    outside_a_number = re.compile(rf"(?<!\d)[{mark}]|[{mark}](?!\d)")
    outside_prose_too = re.compile(rf"(?<!\d)[{mark}](?! )|[{mark}](?![\d ])")
    evidence = sum(1 for line in lines if outside_a_number.search(line))
    return evidence + sum(1 for line in lines if outside_prose_too.search(line))
