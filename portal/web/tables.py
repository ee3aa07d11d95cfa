"""A table that pages itself, and exports all its rows as CSV."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.utils.html import conditional_escape, format_html
from django.utils.safestring import SafeString, mark_safe

from portal.files.export import Export
from portal.web import downloads, filters

_LONG = 160


@dataclass(frozen=True)
class Col:
    """``name`` heads the export. A column with none is left out of it."""

    name: str
    label: str = ""
    value: str | Callable[[Any], object] = ""  # An attribute path or a function. Default: ``name``.
    link: Callable[[Any], str] | None = None
    style: str = ""  # status, prose, long or number. Amounts, MW and MWh are told by their names.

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
        value = self.read(row)
        text = filters.money(value) if self.name.endswith("amount") else filters.text(value)
        if self.style == "status" and text:
            text = filters.badge(text)
        elif self.style == "long" and len(text) > _LONG:
            text = format_html(
                "<details><summary>{}...</summary>{}</details>", text[:_LONG], text[_LONG:]
            )
        if self.link and (url := self.link(row)):
            text = format_html('<a href="{}">{}</a>', url, text)
        css = self.css if self.style != "status" else ""
        return f'<td class="{css}">{conditional_escape(text)}</td>'


@dataclass
class Table:
    request: HttpRequest
    rows: QuerySet[Any] | Sequence[Any]
    columns: Sequence[Col]
    empty: str  # It says what to do next.
    name: str = "csv"  # Tells a page's tables apart in the export's address.
    tick: Callable[[Any], str] | None = None  # The value of each row's checkbox.
    size: int | None = 50  # Rows to a page. A table that is to be printed has no pages.

    def download(self) -> HttpResponseBase | None:
        """The export, if that is what was asked for."""
        if self.request.GET.get("export") != self.name:
            return None
        columns = [column for column in self.columns if column.name]
        every = self.rows.iterator(500) if isinstance(self.rows, QuerySet) else self.rows
        rows = ([_exported(column.read(row)) for column in columns] for row in every)
        name = f"{self.request.path.replace('/', ' ')} {self.name.removesuffix('csv')}"
        return downloads.csv(name, Export([column.name for column in columns], rows))

    @cached_property
    def page(self) -> int:
        typed = self.request.GET.get("page", "")
        return max(1, int(typed)) if self.size and typed.isdecimal() and len(typed) < 7 else 1

    @cached_property
    def _fetched(self) -> list[Any]:
        """One row more than a page, to learn without counting whether there is another."""
        if self.size is None:
            return list(self.rows)
        return list(self.rows[(self.page - 1) * self.size : self.page * self.size + 1])

    @property
    def shown(self) -> list[Any]:
        return self._fetched[: self.size]

    @property
    def has_ticks(self) -> bool:
        return self.tick is not None

    @property
    def has_next(self) -> bool:
        return len(self._fetched) > len(self.shown)

    def body(self) -> SafeString:
        return mark_safe("".join(f"<tr>{''.join(self._cells(row))}</tr>" for row in self.shown))

    def _cells(self, row: Any) -> Iterator[str]:
        if self.tick:
            box = '<td><input type="checkbox" name="ticked" value="{}" aria-label="Tick {}"{}></td>'
            checked = " checked" if self.tick(row) in self.request.POST.getlist("ticked") else ""
            yield format_html(box, self.tick(row), self.columns[0].read(row), checked)
        yield from (column.cell(row) for column in self.columns)


def _exported(value: object) -> object:
    return filters.text(value) if isinstance(value, list | bool) else value
