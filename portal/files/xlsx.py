"""Write workbooks in which no text can become a formula, and Excel's limits lose nothing."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

import xlsxwriter
from xlsxwriter.utility import quote_sheetname, xl_range, xl_rowcol_to_cell

from portal.files.export import Export, is_money
from portal.files.workbooks import SHEET_ROWS
from portal.markettime import utc_text

# A sheet also needs a header and two rows of totals. Its last row stays empty, as a full sheet
# looks like one that was cut off.
ROWS_PER_SHEET = SHEET_ROWS - 4
CELL_CHARACTERS = 32_767  # Excel counts a character such as an emoji as two.

_PIECE_CHARACTERS = 16_000  # So many fit in a cell, whatever they are.
_NAME_CHARACTERS = 31
_LEAST_INEXACT = 10**15  # Excel keeps 15 digits of a number.
_FIRST_YEAR = 1900
_LONG_TEXT = "Long text"
_MONEY = {"num_format": "#,##0.00"}
_OPTIONS = {
    "constant_memory": True,
    "strings_to_formulas": False,
    "strings_to_urls": False,
    "default_date_format": "yyyy-mm-dd",
    "use_zip64": True,  # A full sheet can unpack to more than a plain zip's 2 GB.
}


def workbook(
    sheets: Mapping[str, Export], *, notes: Sequence[str] = (), totals: bool = True
) -> bytes:
    """Make an xlsx file with a sheet for each table.

    Numbers stay numbers, and each sheet ends in totals of its amounts and MWh. A table that is too
    long for one sheet continues on others.
    """
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, _OPTIONS) as book:
        writer = _Writer(book)
        for name, export in sheets.items():
            writer.write_table(name, export, has_totals=totals)
        writer.write_notes([*notes, *writer.continuations])
        writer.write_long_texts()
    return output.getvalue()


@dataclass
class _TableSheet:
    """One of the sheets that a table takes."""

    worksheet: Any
    totals: dict[int, Decimal]  # The key is the index of a column that is summed.
    last_row: int = 0


class _TextPiece(NamedTuple):
    """Part of a text that is too long for its cell, as a row of the sheet of long texts."""

    sheet: str
    cell: str
    text: str


@dataclass
class _Writer:
    book: Any
    continuations: list[str] = field(default_factory=list)  # Each notes a table's several sheets.
    long_texts: list[_TextPiece] = field(default_factory=list)

    def write_table(self, name: str, export: Export, *, has_totals: bool) -> None:
        summed = [
            column
            for column, label in enumerate(export.header)
            if has_totals and label.endswith(("amount", "mwh"))
        ]
        sheet = self._add_sheet(name, export.header, summed)
        sheets = [sheet]
        for row in export.rows:
            if sheet.last_row == ROWS_PER_SHEET:
                sheet = self._add_sheet(_numbered(name, len(sheets) + 1), export.header, summed)
                sheets.append(sheet)
            sheet.last_row += 1
            for column, value in enumerate(row):
                self._write_cell(sheet.worksheet, sheet.last_row, column, value)
                if column in sheet.totals and not isinstance(value, str | None):
                    sheet.totals[column] += value
        if summed and sheet.last_row:
            self._write_totals(sheets, export.header)
        if len(sheets) > 1:
            self.continuations.append(
                f"{name} has {sum(sheet.last_row for sheet in sheets):,} rows, which take "
                f"{len(sheets)} sheets: {', '.join(sheet.worksheet.name for sheet in sheets)}."
            )

    def write_notes(self, notes: Sequence[str]) -> None:
        if notes:
            about = self.book.add_worksheet("About")
            about.set_column(0, 0, 120)
            for row, note in enumerate(notes):
                self._write_text(about, row, 0, note)

    def write_long_texts(self) -> None:
        if self.long_texts:
            pieces = Export(_TextPiece._fields, self.long_texts)
            self.write_table(_LONG_TEXT, pieces, has_totals=False)

    def _add_sheet(self, name: str, header: Sequence[str], summed: Sequence[int]) -> _TableSheet:
        worksheet = self.book.add_worksheet(name)
        for column, label in enumerate(header):
            style = self.book.add_format(_MONEY) if is_money(label) else None
            width = 26 if label == "market_id" else max(12, len(label) + 3)
            worksheet.set_column(column, column, width, style)
        worksheet.write_row(0, 0, header, self.book.add_format({"bold": True}))
        worksheet.freeze_panes(1, 0)
        return _TableSheet(worksheet, dict.fromkeys(summed, Decimal(0)))

    def _write_cell(self, worksheet: Any, row: int, column: int, value: object) -> None:
        if isinstance(value, str):  # ``write`` would read {=...} as a formula.
            self._write_text(worksheet, row, column, value)
        elif isinstance(value, datetime):
            worksheet.write_string(row, column, utc_text(value))
        elif _is_beyond_excel(value):
            worksheet.write_string(row, column, str(value))
        else:
            worksheet.write(row, column, value)

    def _write_text(self, worksheet: Any, row: int, column: int, text: str) -> None:
        if len(text) > _PIECE_CHARACTERS and len(text.encode("utf-16-le")) > 2 * CELL_CHARACTERS:
            cell = xl_rowcol_to_cell(row, column)
            self.long_texts += (
                _TextPiece(worksheet.name, cell, text[start : start + _PIECE_CHARACTERS])
                for start in range(0, len(text), _PIECE_CHARACTERS)
            )
            pointer = f"[Too long for a cell. All of it is on the sheet {_LONG_TEXT}.]"
            text = f"{pointer} {text[:_PIECE_CHARACTERS]}"
        worksheet.write_string(row, column, text)

    def _write_totals(self, sheets: Sequence[_TableSheet], header: Sequence[str]) -> None:
        """If a table takes several sheets, each gets a subtotal, and the last a grand total too."""
        bold = self.book.add_format({"bold": True})
        bold_money = self.book.add_format({"bold": True} | _MONEY)
        styles = [bold_money if is_money(label) else bold for label in header]
        for sheet in sheets:
            row = sheet.last_row + 1
            sheet.worksheet.write_string(row, 0, "Subtotal" if len(sheets) > 1 else "Total", bold)
            for column, total in sheet.totals.items():
                formula = f"=SUM({xl_range(1, column, sheet.last_row, column)})"
                sheet.worksheet.write_formula(row, column, formula, styles[column], float(total))
        if len(sheets) > 1:
            last = sheets[-1]
            row = last.last_row + 2
            last.worksheet.write_string(row, 0, "Grand total", bold)
            for column in last.totals:
                formula = f"=SUM({','.join(_subtotal_cell(sheet, column) for sheet in sheets)})"
                amount = float(sum(sheet.totals[column] for sheet in sheets))
                last.worksheet.write_formula(row, column, formula, styles[column], amount)


def _numbered(name: str, number: int) -> str:
    suffix = f" {number}"
    return name[: _NAME_CHARACTERS - len(suffix)] + suffix


def _subtotal_cell(sheet: _TableSheet, column: int) -> str:
    cell = xl_rowcol_to_cell(sheet.last_row + 1, column)
    return f"{quote_sheetname(sheet.worksheet.name)}!{cell}"


def _is_beyond_excel(value: object) -> bool:
    """Whether Excel would show another value than this, unless it is given as text."""
    if isinstance(value, date):
        return value.year < _FIRST_YEAR
    return isinstance(value, int) and abs(value) >= _LEAST_INEXACT
