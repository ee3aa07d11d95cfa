"""The options that a sender may give with a file, and the check of those that they gave."""

from collections.abc import Iterator, Sequence

from django.core.exceptions import ValidationError

from portal.files import cells, zones
from portal.files.errors import CellError, OtherRowError, found
from portal.files.layouts import Column, Layout
from portal.files.options import ROW_MINUTES, Numbering, Options
from portal.imports.kinds import FileKind

MARKET = "market"
_MOST_ENTRIES = 200


def markets(kinds: Sequence[FileKind]) -> list[str]:
    """The markets whose MW a column that is named just "MW" can be said to hold."""
    return [name for layout in _layouts(kinds) if layout.is_by_market for name in layout.measures]


def market_named(text: str, kinds: Sequence[FileKind]) -> str:
    """The one of ``markets`` that a word such as HASP means, or blank if it means none."""
    for layout in _layouts(kinds):
        if layout.is_by_market and (name := layout.measure_named(text)):
            return name
    return ""


def values_of(name: str, kinds: Sequence[FileKind]) -> list[str]:
    """The values of a column that has a fixed set of them."""
    for column in _columns(name, _layouts(kinds)):
        if isinstance(column.parse, cells.OneOf):
            return column.parse.choices
    return []


def column_names(layout: Layout) -> list[str]:
    return [column.name for column in (*layout.columns, *layout.qualifiers)]


def check(options: Options, kinds: Sequence[FileKind]) -> None:
    """An option that no table could use is refused, since it would silently do nothing."""
    if problems := list(_problems(options, kinds)):
        raise ValidationError(problems)


def _problems(options: Options, kinds: Sequence[FileKind]) -> Iterator[str]:
    slugs = [kind.slug for kind in kinds if kind.layout]
    if options.kind and options.kind not in slugs:
        yield _problem("kind", options.kind, f"one of {', '.join(slugs)}")
        return
    if len(options.values) + len(options.columns) > _MOST_ENTRIES:
        yield f"The settings are over the limit of {_MOST_ENTRIES} values and columns."
        return
    yield from _time_problems(options)
    possible_kinds = [kind for kind in kinds if options.kind in ("", kind.slug)]
    yield from _column_problems(options, _layouts(possible_kinds))


def _time_problems(options: Options) -> Iterator[str]:
    if options.hours and options.hours not in list(Numbering):
        yield _problem("hours", options.hours, f"one of {', '.join(Numbering)}")
    if options.minutes and options.minutes not in ROW_MINUTES:
        yield _problem("minutes", str(options.minutes), "5, 15 or 60")
    if options.zone:
        try:
            zones.zone(options.zone, cells.Style())
        except ValueError as expected:
            yield _problem("zone", options.zone, str(expected))


def _column_problems(options: Options, layouts: Sequence[Layout]) -> Iterator[str]:
    for name, value in options.values.items():
        if expected_value := _expected_value(name, value, layouts):
            yield _problem(name, value, expected_value)
    for header, name in options.columns.items():
        if not name:  # A blank name ignores the header.
            continue
        if not any(name in column_names(layout) or layout.hour_named(name) for layout in layouts):
            yield _problem(f"column {header}", name, "the name of a column, as its template has it")


def _expected_value(name: str, value: str, layouts: Sequence[Layout]) -> str:
    """What was expected in place of a value, or blank if some table could have it there."""
    expected = "a value for a column that such a file has"
    for column in _columns(name, layouts):
        try:
            column.read(value, cells.Style())
        except CellError as error:
            expected = error.expected
        except OtherRowError:
            expected = "a value whose rows are read"
        else:
            return ""
    by_market = [layout for layout in layouts if layout.is_by_market]
    if name == MARKET and by_market:
        is_known = any(layout.measure_named(value) for layout in by_market)
        return "" if is_known else "a market such as DA, HASP, ADS or FMM"
    return expected


def _problem(name: str, value: str, expected: str) -> str:
    return f"The setting {name}: {found(value)}; expected {expected}."


def _layouts(kinds: Sequence[FileKind]) -> list[Layout]:
    return [kind.layout for kind in kinds if kind.layout]


def _columns(name: str, layouts: Sequence[Layout]) -> list[Column]:
    return [column for layout in layouts for column in layout.columns if column.name == name]
