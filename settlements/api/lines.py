"""Charge lines: listed, totalled and exported."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from django.http import HttpResponseBase
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import Endpoint
from portal.files.export import Export
from portal.masterfile.records import Direction
from portal.web import downloads
from settlements import documents, exports
from settlements.api.shapes import RangeQuery, row_shape
from settlements.formulas.lines import LineStatus
from settlements.queries import charges, line_totals
from settlements.queries.line_totals import GROUPINGS, LineGroup
from settlements.queries.lines import CAUSES, ORDERINGS, Lines, Question

ChargeSerializer = row_shape("ChargeSerializer", exports.CHARGE_COLUMNS)


class LineFilters(RangeQuery):
    market_id = serializers.CharField(default="")
    intertie = serializers.CharField(default="")
    direction = serializers.ChoiceField([direction.value for direction in Direction], default="")
    cause = serializers.ChoiceField(list(CAUSES), default="")
    status = serializers.ChoiceField([status.value for status in LineStatus], default="")
    hour_ending = serializers.IntegerField(min_value=1, max_value=25, default=None)
    min_amount = serializers.DecimalField(14, 2, default=None, help_text="Of the charge.")
    max_amount = serializers.DecimalField(14, 2, default=None, help_text="Of the charge.")
    deviating = serializers.BooleanField(
        default=False, help_text="Only lines that have a cause or are incomplete. This is quicker."
    )


class ChargeQuery(LineFilters):
    ordering = serializers.ChoiceField(
        [f"{sign}{name}" for name, sign in product(ORDERINGS, ("", "-"))],
        default="",
        help_text="A column, with a minus for largest first. Missing values come last.",
    )


class TotalsQuery(LineFilters):
    group = serializers.ChoiceField(GROUPINGS, default="", help_text="Default: one total.")


class ExportQuery(ChargeQuery, TotalsQuery):
    """With ``group``, the export has subtotals in place of lines."""


class SubtotalSerializer(row_shape("Subtotal", exports.subtotal_columns(by=()))):  # type: ignore[misc]
    group = serializers.CharField(help_text="Its value of the grouping, or blank with none.")


class _Place(NamedTuple):
    """Where a line is stored. The place of the next line is a page's cursor."""

    statement_id: int
    ledger_id: int
    slot: int


class Charges(Endpoint):
    """The lines of the newest statements, with the columns of `export charges`."""

    right = Right.READ_CHARGES
    serializer_class = ChargeSerializer
    query_class = ChargeQuery

    def list(self, request: Request) -> Response:
        wanted = self.query()
        ordering = wanted.pop("ordering")
        question = Question.asked_by(self.user, **wanted)
        if ordering or question.filters_within_ledgers:
            return self.page_from(self._as_sorted(question, ordering), _record)
        return self.page_from(self._as_stored(question), _record)

    @extend_schema(parameters=[TotalsQuery], responses=SubtotalSerializer(many=True))
    @action(["get"], detail=False)
    def totals(self, request: Request) -> Response:
        """What the same lines add up to. With nothing settled in the dates, there is no row."""
        wanted = self.query(TotalsQuery)
        group = wanted.pop("group")
        by = _groupings(group)
        export = exports.subtotals(_groups(Question.asked_by(self.user, **wanted), by), by=by)
        rows = (row | {"group": row.get(group, "")} for row in export.records())
        return self.page_of(rows, SubtotalSerializer)

    @extend_schema(parameters=[ExportQuery], responses={(200, "text/csv"): OpenApiTypes.STR})
    @action(["get"], detail=False)
    def csv(self, request: Request) -> HttpResponseBase:
        question, by, ordering = self._to_export()
        return downloads.csv("charges", _export(question, by, ordering))

    @extend_schema(parameters=[ExportQuery], responses={(200, downloads.XLSX): OpenApiTypes.BINARY})
    @action(["get"], detail=False)
    def xlsx(self, request: Request) -> HttpResponseBase:
        question, by, ordering = self._to_export()
        groups = _groups(question, by)
        row_count = len(groups) if by else line_totals.total(groups).lines
        export = _export(question, by, ordering)
        return downloads.xlsx(
            "charges", documents.lines_workbook(export, question, row_count=row_count)
        )

    def _to_export(self) -> tuple[Question, tuple[str, ...], str]:
        """The question, groupings and ordering that an export was asked for."""
        wanted = self.query(ExportQuery)
        group, ordering = wanted.pop("group"), wanted.pop("ordering")
        return Question.asked_by(self.user, **wanted), _groupings(group), ordering

    def _as_sorted(self, question: Question, ordering: str) -> Iterator[tuple[tuple[int], Any]]:
        """A page of rows from the database, and one more. A row's cursor is its number."""
        [first] = self.cursor(1)
        lines = _in_order(question, ordering)[first : first + self.page_size + 1]
        for number, row in enumerate(exports.charge_lines(lines).rows, start=first):
            yield (number,), row

    def _as_stored(self, question: Question) -> Iterator[tuple[_Place, Any]]:
        """Rows read ledger by ledger, so that a page costs the same however many there are."""
        statements = charges.newest(None, question.dates, rules=question.rules)
        start = _Place(*self.cursor(len(_Place._fields)))
        ledgers = charges.ledgers_from(
            statements.filter(sc__in=question.scs),
            start.statement_id,
            status=question.status,
            **question.ledger_filters,
        )
        for ledger in ledgers:
            for slot, row in exports.charge_rows(ledger):
                place = _Place(ledger.statement_id, ledger.pk, slot)
                if place >= start and question.status in ("", _record(row)["status"]):
                    yield place, row


def _record(row: tuple[Any, ...]) -> dict[str, Any]:
    return dict(zip(exports.CHARGE_COLUMNS, row, strict=True))


def _groupings(group: str) -> tuple[str, ...]:
    return (group,) if group else ()


def _in_order(question: Question, ordering: str) -> Lines:
    if not ordering:
        return Lines(question)
    return Lines(question, ordering.removeprefix("-"), descending=ordering.startswith("-"))


def _groups(question: Question, by: tuple[str, ...]) -> list[LineGroup]:
    return line_totals.grouped(question, by, line_totals.basis_of(question))


def _export(question: Question, by: tuple[str, ...], ordering: str) -> Export:
    if by:
        return exports.subtotals(_groups(question, by), by=by)
    return exports.charge_lines(_in_order(question, ordering))
