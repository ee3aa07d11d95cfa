"""Read an xlsx workbook's sheets as text."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from xml.etree.ElementTree import ParseError

from defusedxml import ElementTree
from python_calamine import CalamineError, CalamineWorkbook

from portal.files import limits
from portal.files.errors import FileError, within
from portal.files.formats import Opener, Sheet

_FILLED = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
# calamine reads these as blank, and a blank MW has a meaning of its own.
_UNREADABLE = {
    "#ERROR": re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"'),
    "#UNCALCULATED": re.compile(
        rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
    ),
}


def sheets(archive: zipfile.ZipFile, opener: Opener, *, part: str) -> Iterator[Sheet]:
    size = sum(member.file_size for member in archive.infolist())
    limits.check_size(size, limits.PARSED_BYTES, "for an unpacked workbook")
    try:
        with opener() as stream:
            workbook = CalamineWorkbook.from_filelike(io.BytesIO(stream.read()))
        found = False
        for name, path in _paths(archive):
            xml = archive.read(path)
            _check_extent(xml)
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            cells = [[_text(cell) for cell in row] for row in rows]
            _mark_unreadable(cells, xml)
            if cells:
                found = True
                yield Sheet(within(part, f"sheet {name!r}"), cells)
    except (CalamineError, KeyError, ParseError) as error:
        raise FileError(f"the workbook cannot be read: {error}") from error
    if not found:
        raise FileError("the workbook is empty")


def _paths(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """The name of each visible sheet, and its place in the archive."""
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.attrib["Id"]: relation.attrib["Target"] for relation in relations}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        attributes = {name.rpartition("}")[2]: value for name, value in sheet.attrib.items()}
        target = targets[attributes["id"]]
        if attributes.get("state", "visible") == "visible":
            yield attributes["name"], target[1:] if target.startswith("/") else f"xl/{target}"


def _check_extent(xml: bytes) -> None:
    """A sheet is held as a full rectangle, so one far-off cell could fill the memory."""
    columns, rows = set(), 0
    for match in _FILLED.finditer(xml):
        columns.add(match[1])
        rows = max(rows, int(match[2]))
    width = max(map(_column_number, columns), default=0)
    limits.check(width * rows, limits.SHEET_CELLS, "cells in a sheet")


def _mark_unreadable(cells: list[list[str]], xml: bytes) -> None:
    for mark, pattern in _UNREADABLE.items():
        for letters, digits in pattern.findall(xml):
            row, column = int(digits) - 1, _column_number(letters) - 1
            if row < len(cells) and column < len(cells[row]):
                cells[row][column] = mark


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper()[:8]:
        number = number * 26 + letter - ord("A") + 1
    return number


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"  # The digits that Excel keeps, and 12345 rather than 12345.0.
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return str(cell).replace("\0", "")
