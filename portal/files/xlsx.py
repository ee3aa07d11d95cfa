"""Workbooks out, in which no text can become a formula."""

import io
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range

from portal.files.export import Export, is_money
from portal.markettime import utc_text


def workbook(
    sheets: Mapping[str, Export], *, notes: Sequence[str] = (), totals: bool = True
) -> bytes:
    """Numbers stay numbers, and each sheet ends in totals of its amounts and MWh."""
    output = io.BytesIO()
    options = {"constant_memory": True, "strings_to_formulas": False, "strings_to_urls": False}
    with xlsxwriter.Workbook(output, options | {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, export in sheets.items():
            _write_sheet(book, name, export, has_totals=totals)
        if notes:
            about = book.add_worksheet("About")
            about.set_column(0, 0, 120)
            for row, note in enumerate(notes):
                about.write_string(row, 0, note)
    return output.getvalue()


def _write_sheet(book: Any, name: str, export: Export, *, has_totals: bool) -> None:
    sheet = book.add_worksheet(name)
    money = {"num_format": "#,##0.00"}
    for column, label in enumerate(export.header):
        style = book.add_format(money) if is_money(label) else None
        sheet.set_column(
            column, column, 26 if label == "market_id" else max(12, len(label) + 3), style
        )
    sheet.write_row(0, 0, export.header, book.add_format({"bold": True}))
    sheet.freeze_panes(1, 0)

    totals = {
        column: Decimal(0)
        for column, label in enumerate(export.header)
        if has_totals and label.endswith(("amount", "mwh"))
    }
    last = 0
    for last, row in enumerate(export.rows, start=1):
        for column, value in enumerate(row):
            if isinstance(value, str | datetime):  # ``write`` would read {=...} as a formula.
                sheet.write_string(
                    last, column, value if isinstance(value, str) else utc_text(value)
                )
            else:
                sheet.write(last, column, value)
            if column in totals and value is not None:
                totals[column] += value
    if last and totals:
        sheet.write_string(last + 1, 0, "Total", book.add_format({"bold": True}))
        for column, total in totals.items():
            style = book.add_format(
                {"bold": True} | money if is_money(export.header[column]) else {"bold": True}
            )
            formula = f"=SUM({xl_range(1, column, last, column)})"
            sheet.write_formula(last + 1, column, formula, style, float(total))
