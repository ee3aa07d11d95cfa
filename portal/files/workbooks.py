"""Read an xlsx workbook's sheets as text."""

import io
import re
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import product
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

from defusedxml import ElementTree
from python_calamine import CalamineError, CalamineWorkbook

from portal.files import limits, times
from portal.files.errors import FileError, within
from portal.files.formats import Opener, Sheet, local_name

SHEET_ROWS = 1_048_576  # Excel holds no more than this.

_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^>]*?\br=["'](?P<column>[A-Za-z]+)(?P<row>\d+)["'][^>]*(?<!/)>"""
)
# calamine reads these as blank, and a blank MW has a meaning of its own.
_UNREADABLE = {
    "#ERROR": re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"'),
    "#UNCALCULATED": re.compile(
        rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
    ),
}
_ONE_DAY = date(1900, 1, 1)  # Excel keeps a time of 24:00 as the number 1, which is this date.

Corner = tuple[int, int]  # This is a row and a column, each counted from 0.


@dataclass
class Worksheet(Sheet):
    """One sheet of a workbook."""

    name: str = ""
    is_hidden: bool = False  # A hidden sheet is not read, so it has no cells.


class _SheetEntry(NamedTuple):
    """A sheet as the workbook lists it."""

    name: str
    path: str  # This is the zip member that holds its cells.
    is_visible: bool


def sheets(archive: zipfile.ZipFile, opener: Opener, *, part: str) -> Iterator[Sheet]:
    """Yield each sheet that has cells or is hidden. ``opener`` opens the archive's own bytes."""
    size = sum(member.file_size for member in archive.infolist())
    limits.check_size(size, limits.PARSED_BYTES, "for an unpacked workbook")
    is_empty = True
    try:
        with opener() as stream:
            workbook = CalamineWorkbook.from_filelike(io.BytesIO(stream.read()))
        for entry in _sheet_entries(archive):
            sheet_part = within(part, f"sheet {entry.name!r}")
            if not entry.is_visible:
                yield Worksheet(sheet_part, [], entry.name, is_hidden=True)
            elif cells := _read_cells(workbook, entry.name, archive.read(entry.path)):
                is_empty = False
                yield Worksheet(sheet_part, cells, entry.name)
    except (CalamineError, KeyError, ParseError) as error:
        raise FileError(f"the workbook cannot be read: {error}") from error
    if is_empty:
        raise FileError("the workbook is empty")


def _sheet_entries(archive: zipfile.ZipFile) -> Iterator[_SheetEntry]:
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.attrib["Id"]: relation.attrib["Target"] for relation in relations}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        attributes = {local_name(name): value for name, value in sheet.attrib.items()}
        target = targets[attributes["id"]]
        yield _SheetEntry(
            name=attributes["name"],
            path=target.removeprefix("/") if target.startswith("/") else f"xl/{target}",
            is_visible=attributes.get("state", "visible") == "visible",
        )


def _read_cells(workbook: CalamineWorkbook, name: str, xml: bytes) -> list[list[str]]:
    """Read a sheet with calamine. Its raw XML shows what that library would miss."""
    _check_extent(xml)
    sheet = workbook.get_sheet_by_name(name)
    cells = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    _check_not_cut_off(cells, name)
    _mark_unreadable(cells, xml)
    _fill_merged(cells, sheet.merged_cell_ranges or ())
    return cells


def _check_extent(xml: bytes) -> None:
    """A sheet is held as a full rectangle, so one far-off cell could fill the memory."""
    columns, rows = set(), 0
    for match in _FILLED_CELL.finditer(xml):
        columns.add(match["column"])
        rows = max(rows, int(match["row"]))
    width = max(map(_column_number, columns), default=0)
    limits.check(width * rows, limits.SHEET_CELLS, "cells in a sheet")


def _check_not_cut_off(cells: Sequence[Sequence[str]], name: str) -> None:
    """Excel opens as much of a long CSV as fits. What it then saves shows no sign of the rest."""
    if len(cells) == SHEET_ROWS and any(cells[-1]) and any(cells[-2]):
        raise FileError(
            f"sheet {name!r} is filled to row {SHEET_ROWS:,}, where Excel cuts off a longer table. "
            "Load the file that it came from or, if nothing is lost, move rows to another sheet"
        )


def _mark_unreadable(cells: list[list[str]], xml: bytes) -> None:
    for mark, pattern in _UNREADABLE.items():
        for letters, digits in pattern.findall(xml):
            row, column = int(digits) - 1, _column_number(letters) - 1
            if row < len(cells) and column < len(cells[row]):
                cells[row][column] = mark


def _fill_merged(cells: list[list[str]], ranges: Sequence[tuple[Corner, Corner]]) -> None:
    """Excel keeps a merged range's value in its first cell, but shows it in all that it covers."""
    if not ranges:
        return
    # Reports merge sideways only to widen a column. What is added to it has no values of its own.
    columns_of_sheet = zip(*cells, strict=True)
    used_places = [place for place, column in enumerate(columns_of_sheet) if any(column)]
    covered = 0
    for (top, left), (bottom, right) in ranges:
        rows = cells[top : bottom + 1]
        columns = used_places[bisect_left(used_places, left) : bisect_right(used_places, right)]
        covered += len(rows) * len(columns)
        limits.check(covered, limits.SHEET_CELLS, "merged cells in a sheet")
        if rows and columns:
            value = rows[0][left]
            for row, column in product(rows, columns):
                row[column] = value


def _column_number(letters: bytes) -> int:
    """Turn A into 1, Z into 26, AA into 27, and so on."""
    number = 0
    for letter in letters.upper()[:8]:
        number = number * 26 + letter - ord("A") + 1
    return number


def _text(cell: object) -> str:
    """Write a cell's value as it would be in a CSV, so that the same parsers can read it."""
    if isinstance(cell, float):
        return f"{cell:.15g}"  # Excel keeps 15 digits. This also gives 12345 for 12345.0.
    if isinstance(cell, datetime) and cell.year < date.max.year:
        exact = times.on_the_minute(cell)
        return str(exact.date() if exact.time() == time() else exact)
    if isinstance(cell, time):
        return _clock(datetime.combine(date.min, cell) - datetime.min)  # noqa: DTZ901
    if isinstance(cell, timedelta):
        return _clock(cell)
    if cell == _ONE_DAY:
        return "24:00"
    return str(cell).replace("\0", "")


def _clock(since_midnight: timedelta) -> str:
    minutes, seconds = divmod(round(since_midnight.total_seconds()), 60)
    text = f"{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text
