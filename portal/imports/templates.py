"""Each kind's template: example rows, and what each column holds."""

from decimal import Decimal
from typing import NamedTuple

from portal.files import cells, xlsx
from portal.files.export import Export
from portal.files.layouts import Column
from portal.imports.kinds import FileKind

_OTHER_NAMES_SHOWN = 4


class ColumnHelp(NamedTuple):
    """What a sender is told about one column."""

    column: str
    needed: str
    holds: str
    other_names: str


def rows(kind: FileKind) -> Export:
    """The template itself: a header and the kind's example rows."""
    header = _header(kind)
    examples = []
    for example in kind.example:
        examples.append([_typed(name, example.get(name, "")) for name in header])
    return Export(header, examples)


def columns(kind: FileKind) -> list[ColumnHelp]:
    """The template's columns, and then those that can stand in for some of them."""
    if kind.layout is None:
        return []
    header = _header(kind)
    in_template = [kind.layout[name] for name in header]
    variants = [
        column for column in kind.layout.columns if column.is_variant and column.name not in header
    ]
    return [_help_for(column) for column in (*in_template, *variants, *kind.layout.qualifiers)]


def workbook(kind: FileKind) -> bytes:
    sheets = {kind.slug: rows(kind), "Columns": Export(ColumnHelp._fields, columns(kind))}
    return xlsx.workbook(sheets, totals=False)


def _header(kind: FileKind) -> list[str]:
    return list(dict.fromkeys(name for row in kind.example for name in row))


def _help_for(column: Column) -> ColumnHelp:
    holds = column.about
    if isinstance(column.parse, cells.OneOf):
        holds += f" One of: {', '.join(column.parse.choices)}."
    if column.optional or column.is_variant:
        needed = "No"
    elif column.kept:
        needed = "Until it is stored"
    elif column.instead:
        needed = f"Yes, or {' or '.join(column.instead.split())}"
    else:
        needed = "Yes"
    other_names = ", ".join(column.aliases.split()[:_OTHER_NAMES_SHOWN])
    return ColumnHelp(column.name, needed, holds, other_names)


def _typed(name: str, text: str) -> object:
    return Decimal(text) if name.endswith("amount") else text
