"""A table that sorts and pages itself, and exports all its rows as CSV."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, Literal, NamedTuple, Protocol, Self, runtime_checkable

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.html import conditional_escape, format_html
from django.utils.safestring import SafeString, mark_safe

from portal import labels
from portal.files.export import Export
from portal.web import addresses, downloads, filters, sorting

_LONG = 160  # In a column of the style "long", text past this many characters is folded away.


@runtime_checkable
class LazyRows(Protocol):
    """Rows that sort themselves by a column's name, and fetch only the slice that is asked for."""

    def sorted_by(self, name: str, *, descending: bool) -> Self: ...

    def __getitem__(self, rows: slice, /) -> list[Any]: ...

    def __iter__(self) -> Iterator[Any]: ...


Rows = QuerySet[Any] | Sequence[Any] | LazyRows


@dataclass(frozen=True)
class Col:
    """A column. ``name`` heads the export and names the sort. One with no name has neither.

    A column sorts by what it reads, unless ``order_by`` gives ORM terms for a QuerySet, a key
    function, or False for no sorting. A key function loads every row, so give one to a QuerySet
    only if that is as small as a day's rows.
    """

    name: str
    label: str = ""
    value: str | Callable[[Any], object] = ""  # An attribute path or a function. Default: ``name``.
    link: Callable[[Any], str] | None = None
    style: str = ""  # status, prose, long or number. Amounts, MW and MWh are told by their names.
    order_by: (
        sorting.Term | Sequence[sorting.Term] | Callable[[Any], object] | Literal[False] | None
    ) = None
    # The page's wording of a row, if it is not the export's. Fixed values need none: they get
    # their words from ``portal.labels``, by the column's name.
    wording: Callable[[Any], object] | None = None

    @property
    def heading(self) -> str:
        return self.label or filters.label(self.name)

    @cached_property
    def css(self) -> str:
        is_number = self.name.endswith(("amount", "_mw", "_mwh", "count"))
        return self.style or ("number" if is_number else "")

    @cached_property
    def read(self) -> Callable[[Any], object]:
        return self.value if callable(self.value) else attrgetter(self.value or self.name)

    def cell(self, row: Any) -> str:
        value = self.wording(row) if self.wording else self.read(row)
        return self.cell_of(value, self.link(row) if self.link else "")

    def cell_of(self, value: object, url: str = "") -> str:
        if self.style != "status":  # A badge takes its colour from the value itself.
            value = labels.of_value(self.name, value)
        text = filters.money(value) if self.name.endswith("amount") else filters.text(value)
        if self.style == "status" and text:
            text = filters.badge(text)
        elif self.style == "long" and len(text) > _LONG:
            text = format_html(
                "<details><summary>{}...</summary>{}</details>", text[:_LONG], text[_LONG:]
            )
        if url:
            text = format_html('<a href="{}">{}</a>', url, text)
        css = self.css if self.style != "status" else ""
        return f'<td class="{css}">{conditional_escape(text)}</td>'

    def sorts(self, rows: Rows) -> bool:
        """Whether these rows can be sorted by this column."""
        if not self.name or self.order_by is False:
            return False
        if isinstance(rows, QuerySet) and not callable(self.order_by):
            return bool(self._terms(rows))
        return True

    def sort(self, rows: Rows, *, descending: bool) -> Rows:
        if isinstance(rows, LazyRows):
            return rows.sorted_by(self.name, descending=descending)
        if callable(self.order_by):
            return sorting.in_python(rows, self.order_by, descending=descending)
        if isinstance(rows, QuerySet):
            return sorting.in_database(rows, self._terms(rows), descending=descending)
        return sorting.in_python(rows, self.read, descending=descending)

    def _terms(self, rows: QuerySet[Any]) -> Sequence[sorting.Term]:
        if isinstance(self.order_by, sorting.Term):
            return [self.order_by]
        if isinstance(self.order_by, Sequence):
            return self.order_by
        # A function usually puts into words the field that its column is named after.
        path = self.name if callable(self.value) else (self.value or self.name).replace(".", "__")
        return [path] if sorting.field_at(rows, path) else []


class Sort(NamedTuple):
    column: Col
    descending: bool


class ColumnHeading(NamedTuple):
    column: Col
    url: str  # It is blank if the column does not sort.
    direction: str  # The value of aria-sort, if the rows are in this column's order.


@dataclass
class Table:
    """Rows and columns for a page. The address says which page, order or export is wanted."""

    request: HttpRequest
    rows: Rows
    columns: Sequence[Col]
    empty: str  # It says what to do next.
    name: str = addresses.DEFAULT_TABLE  # Tells a page's tables apart in the address.
    tick: Callable[[Any], str] | None = None  # The value of each row's checkbox.
    size: int | None = 50  # Rows to a page. A table that is to be printed has no pages.
    order: str = ""  # The default sort, such as "-amount". With none, rows keep the order given.
    footer: Sequence[object] | None = None  # A value for each column, or None for a blank.
    exports: Mapping[str, str] | None = None  # Each link's label, and its value of ``?export``.

    def download(self) -> HttpResponseBase | None:
        """The export, if that is what was asked for."""
        if self.request.GET.get("export") != self.name:
            return None
        columns = [column for column in self.columns if column.name]
        all_rows = (
            self.ordered.iterator(500) if isinstance(self.ordered, QuerySet) else self.ordered
        )
        rows = ([_exported(column.read(row)) for column in columns] for row in all_rows)
        name = f"{self.request.path.replace('/', ' ')} {self.name.removesuffix('csv')}"
        return downloads.csv(name, Export([column.name for column in columns], rows))

    @cached_property
    def sort(self) -> Sort | None:
        """The order that the address asks for, or failing that the default."""
        for wanted in (self.request.GET.get(self._parameter("sort"), ""), self.order):
            for column in self.columns:
                if column.name == wanted.removeprefix("-") and column.sorts(self.rows):
                    return Sort(column, descending=wanted.startswith("-"))
        return None

    @cached_property
    def ordered(self) -> Rows:
        """Every row in the order shown, which a view's own export should follow."""
        if self.sort is None:
            return self.rows
        return self.sort.column.sort(self.rows, descending=self.sort.descending)

    @cached_property
    def page(self) -> int:
        typed = self.request.GET.get(self._parameter("page"), "")
        if self.size and typed.isdecimal() and len(typed) < 7:
            return max(1, int(typed))
        return 1

    @cached_property
    def _fetched(self) -> list[Any]:
        """One row more than a page, to learn without counting whether there is another."""
        if self.size is None:
            return list(self.ordered)
        start = (self.page - 1) * self.size
        return list(self.ordered[start : start + self.size + 1])

    @property
    def shown(self) -> list[Any]:
        return self._fetched[: self.size]

    @property
    def has_ticks(self) -> bool:
        return self.tick is not None

    @property
    def has_next(self) -> bool:
        return len(self._fetched) > len(self.shown)

    @property
    def anchor(self) -> str:
        """A named table may be far down its page, so its links lead back to it."""
        return "" if self.name == addresses.DEFAULT_TABLE else f"{self.name}-table"

    @property
    def first_url(self) -> str:
        return self._url(page=None)

    @property
    def previous_url(self) -> str:
        return self._url(page=self.page - 1)

    @property
    def next_url(self) -> str:
        return self._url(page=self.page + 1)

    def export_urls(self) -> dict[str, str]:
        exports = {"Export CSV": self.name} if self.exports is None else self.exports
        return {
            label: addresses.from_first_pages(self.request, {"export": value})
            for label, value in exports.items()
        }

    def headers(self) -> list[ColumnHeading]:
        return [self._header(column) for column in self.columns]

    def _header(self, column: Col) -> ColumnHeading:
        if not column.sorts(self.rows):
            return ColumnHeading(column, url="", direction="")
        if self.sort and self.sort.column is column:
            direction = "descending" if self.sort.descending else "ascending"
            descends_next = not self.sort.descending
        else:
            direction = ""
            descends_next = column.css == "number"  # The largest numbers are of most interest.
        sort = f"-{column.name}" if descends_next else column.name
        return ColumnHeading(column, self._url(sort=sort, page=None), direction)

    def _parameter(self, what: str) -> str:
        return addresses.parameter(self.name, what)

    def _url(self, **changes: object) -> str:
        parameters = {self._parameter(what): value for what, value in changes.items()}
        query = addresses.changed(self.request, parameters)
        return f"{query}#{self.anchor}" if self.anchor else query

    def foot(self) -> SafeString:
        values = zip(self.columns, self.footer or (), strict=True)
        cells = "".join(column.cell_of(value) for column, value in values)
        below_ticks = "<td></td>" if self.tick else ""
        return mark_safe(f"<tr>{below_ticks}{cells}</tr>")

    def body(self) -> SafeString:
        """The page's rows as HTML, which a template would be many times slower to draw."""
        rows = ["".join(self._cells(row)) for row in self.shown]
        return mark_safe("".join(f"<tr>{cells}</tr>" for cells in rows))

    def _cells(self, row: Any) -> Iterator[str]:
        if self.tick:
            box = '<td><input type="checkbox" name="ticked" value="{}" aria-label="Tick {}"{}></td>'
            checked = " checked" if self.tick(row) in self.request.POST.getlist("ticked") else ""
            yield format_html(box, self.tick(row), self.columns[0].read(row), checked)
        yield from (column.cell(row) for column in self.columns)


def _exported(value: object) -> object:
    return filters.text(value) if isinstance(value, list | bool) else value
