"""Tell a file's format from its content, and open it."""

import codecs
import csv
import io
import json
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from decimal import Decimal
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree
from python_calamine import CalamineError, CalamineWorkbook

from portal.files.errors import FileError, inside

MOST_BYTES = 1024**3
HEADER_WITHIN_ROWS = 30

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DELIMITERS = ",;\t|"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Csv:
    part: str
    text: str
    delimiter: str

    def grid(self) -> Iterator[Sequence[str]]:
        number = 0
        reader = csv.reader(io.StringIO(self.text, newline=""), delimiter=self.delimiter)
        try:
            for row in reader:
                number += 1
                yield row
        except csv.Error as error:
            raise FileError(f"row {number + 1}: {error}; is a quote left open?") from error


@dataclass(frozen=True)
class Sheet:
    part: str
    cells: Sequence[Sequence[str]]

    def grid(self) -> Iterator[Sequence[str]]:
        return iter(self.cells)


@dataclass(frozen=True)
class Json:
    part: str
    value: Any


@dataclass(frozen=True)
class Xml:
    part: str
    root: Element


Table = Csv | Sheet
Document = Table | Json | Xml


def open_documents(data: bytes, *, most_bytes: int = MOST_BYTES) -> list[Document]:
    """The file itself, or each of its sheets or zip members. ``part`` says which."""
    if data.startswith(_OLD_EXCEL):
        return _sheets(data)
    if not data.startswith(b"PK"):
        return [_text_document(data, part="")]
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > most_bytes:
                raise FileError(f"it unpacks to more than the limit of {most_bytes >> 20} MB")
            if "xl/workbook.xml" in archive.namelist():
                return _sheets(data)
            return _members(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise FileError(f"the zip or workbook is damaged or encrypted: {error}") from error


def is_hidden(name: str) -> bool:
    """Whether this is a file that an operating system or Excel leaves beside the real ones."""
    return name.startswith((".", "~$")) or name.lower() in {"thumbs.db", "desktop.ini"}


def _members(archive: zipfile.ZipFile) -> list[Document]:
    documents = []
    for name in sorted(archive.namelist()):
        if not name.endswith("/") and not is_hidden(name.rpartition("/")[2]):
            with inside(name):
                documents.append(_text_document(archive.read(name), part=name))
    if not documents:
        raise FileError("the zip is empty")
    return documents


def _text_document(data: bytes, *, part: str) -> Document:
    text = _decode(data)
    start = text[:1000].lstrip()
    if not text.strip():
        raise FileError("the file is empty")
    if start.startswith(("[", "{")):
        return Json(part, _parse_json(text))
    if start.startswith("<"):
        if "Acceptable Use Policy Violation" in text:
            raise FileError(
                "this is OASIS's Acceptable Use Policy Violation page, not a report. "
                "Wait 5 seconds between downloads"
            )
        try:
            return Xml(part, ElementTree.fromstring(text.lstrip()))
        except (ParseError, DefusedXmlException) as error:
            raise FileError(f"this is not valid XML: {error}") from error
    return _csv(text, part=part)


def _decode(data: bytes) -> str:
    encodings = [name for mark, name in _MARKED_ENCODINGS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise FileError("this is not text; expected CSV, xlsx, JSON, XML, or a zip of text files")


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise FileError(f"{where}: this is not valid JSON: {error.msg}") from error
    except (RecursionError, ValueError, ArithmeticError) as error:
        raise FileError(f"this JSON cannot be read: {error}") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"one object has the key {repeated!r} twice")
    return result


def _csv(text: str, *, part: str) -> Csv:
    if declared := re.match(r"sep=(.)(\r\n|\r|\n)", text):  # Excel obeys this line and hides it.
        return Csv(part, text[declared.end() :], declared[1])
    # Count delimiters between words, as in a header: a decimal comma sits between digits.
    lines = text[:20_000].splitlines()[:HEADER_WITHIN_ROWS]
    patterns = {d: re.compile(rf"[A-Za-z\"] *{re.escape(d)} *[A-Za-z\"]") for d in _DELIMITERS}
    delimiter = max(_DELIMITERS, key=lambda d: max(len(patterns[d].findall(x)) for x in lines))
    return Csv(part, text, delimiter)


def _sheets(data: bytes) -> list[Document]:
    sheets: list[Document] = []
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in workbook.sheet_names:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            if rows:
                cells = [[_cell_text(cell) for cell in row] for row in rows]
                sheets.append(Sheet(f"sheet {name!r}", cells))
    except CalamineError as error:
        raise FileError(f"the workbook cannot be read: {error}") from error
    if not sheets:
        raise FileError("the workbook is empty")
    return sheets


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"  # The digits that Excel keeps, and 12345 rather than 12345.0.
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell)
