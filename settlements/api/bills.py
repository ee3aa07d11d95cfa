"""CAISO's bill: how it compares with the statements, and the disputes over it."""

from decimal import Decimal
from typing import Any

from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import markettime
from portal.accounts.roles import Right
from portal.api.base import DateField, Endpoint, IdField, Input, InstantField, MoneyField
from portal.masterfile.queries import own_sc
from portal.web import downloads
from settlements import documents
from settlements.api.shapes import MonthQuery, row_shape
from settlements.models import Mark
from settlements.operations import disputes
from settlements.queries import disputes as dispute_queries
from settlements.queries.fits import Standing, fits
from settlements.queries.reconciliation import BillVerdict, Difference, reconcile


class BillQuery(MonthQuery):
    tolerance = serializers.DecimalField(12, 2, min_value=Decimal(0), default=Decimal("0.01"))


class DifferenceQuery(BillQuery):
    stance = serializers.ChoiceField(["open", *Mark.Stance.values], required=False)


class LineName(Input):
    market_id = serializers.CharField(max_length=100)
    interval_start = InstantField()


class MarkInput(Input):
    sc = serializers.CharField()
    lines = LineName(many=True, allow_empty=False)
    stance = serializers.ChoiceField(Mark.Stance.choices)
    note = serializers.CharField(max_length=2000, default="", allow_blank=True)
    rules = serializers.CharField(default="", allow_blank=True, help_text="Default: in force.")
    reference = serializers.CharField(max_length=100, default="", allow_blank=True)
    due_date = DateField(default=None, allow_null=True)


class DifferenceSerializer(row_shape("DifferenceRow", documents.DIFFERENCE_COLUMNS)):  # type: ignore[misc]
    dispute = serializers.IntegerField(allow_null=True, help_text="Its `id` in `disputes/`.")


class Differences(Endpoint):
    """Where one SC's bill differs from its statements. Bills are loaded as imports.

    An empty list does not mean that the bill agrees: `bill/` has the verdict.
    """

    right = Right.READ_CHARGES
    rights = {"mark": Right.RECONCILE}
    serializer_class = DifferenceSerializer
    query_class = DifferenceQuery

    def _differences(self) -> list[Difference]:
        wanted = self.query(DifferenceQuery)
        sc = own_sc(self.user, wanted["sc"])
        compared = reconcile(
            sc, wanted["dates"], tolerance=wanted["tolerance"], rules=wanted["rules"]
        )
        return [
            line for line in compared.differences if wanted.get("stance") in (None, line.stance)
        ]

    def list(self, request: Request) -> Response:
        lines = self._differences()
        records = documents.differences(lines).records()
        return self.page_of(
            record | {"dispute": line.dispute.pk if line.dispute else None}
            for line, record in zip(lines, records, strict=True)
        )

    @extend_schema(request=MarkInput, responses={204: None})
    @action(["post"], detail=False)
    def mark(self, request: Request) -> Response:
        values = self.body(MarkInput)
        lines = [(line["interval_start"], line["market_id"]) for line in values.pop("lines")]
        disputes.mark(actor=self.user, lines=lines, **values)
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(parameters=[BillQuery], responses={(200, downloads.XLSX): OpenApiTypes.BINARY})
    @action(["get"], detail=False)
    def evidence(self, request: Request) -> Any:
        """A workbook of the disputed lines, each worked through."""
        disputed = [line for line in self._differences() if line.stance == Mark.Stance.DISPUTED]
        return downloads.xlsx("dispute", documents.evidence(disputed))


class BillSubtotalSerializer(Input):
    lines = serializers.IntegerField()
    incomplete = serializers.IntegerField(help_text="Those lines that the amount leaves out.")
    amount = MoneyField(allow_null=True)


def _dates(source: str, help_text: str) -> serializers.ListField:
    return serializers.ListField(source=source, child=DateField(), help_text=help_text)


class BillSerializer(Input):
    verdict = serializers.ChoiceField([verdict.value for verdict in BillVerdict])
    first_date = DateField(source="billed_dates.first", allow_null=True)
    last_date = DateField(source="billed_dates.last", allow_null=True)
    billed = BillSubtotalSerializer(allow_null=True)
    computed_amount = MoneyField(allow_null=True, help_text="On the bill's days that are settled.")
    is_potential = serializers.BooleanField(help_text="Whether it is before a monthly threshold.")
    differing = BillSubtotalSerializer(allow_null=True, help_text="Net, whatever the tolerance.")
    overbilled = BillSubtotalSerializer()
    underbilled = BillSubtotalSerializer()
    tolerated = BillSubtotalSerializer(help_text="What the tolerance hides from `differences/`.")
    disputed = BillSubtotalSerializer()
    pending = BillSubtotalSerializer(help_text="The disputed lines that have no outcome yet.")
    billed_unsettled = BillSubtotalSerializer(help_text="Not compared: the day is not settled.")
    billed_incomplete = BillSubtotalSerializer(help_text="Not compared: the line is incomplete.")
    computed_incomplete_amount = MoneyField(help_text="What is computed so far for those lines.")
    unbilled_amount = MoneyField(allow_null=True, help_text="Computed for the month's other days.")
    unsettled_dates = _dates("unsettled", "The bill's days that have no statement.")
    stale_dates = _dates("stale", "Those whose inputs have changed since they were settled.")
    provisional_dates = _dates("provisional", "Those whose statement is provisional.")


class FitSerializer(Input):
    rules = serializers.CharField(source="rule_set.name")
    standing = serializers.ChoiceField([standing.value for standing in Standing])
    days = serializers.IntegerField(help_text="How many of the bill's days it has settled.")
    is_potential = serializers.BooleanField(source="rule_set.formula.is_monthly")
    computed_amount = MoneyField(allow_null=True)
    differing_lines = serializers.IntegerField(allow_null=True)
    gap_amount = MoneyField(allow_null=True, help_text="The differences, without their signs.")
    month_amount = MoneyField(allow_null=True, help_text="A monthly rule set's charge.")
    month_days = serializers.IntegerField(allow_null=True, help_text="The days in that charge.")
    matches_month = serializers.BooleanField(help_text="Whether the bill's total is that charge.")


class FitsSerializer(Input):
    best = serializers.CharField(source="best.rule_set.name", allow_null=True)
    days = serializers.IntegerField(help_text="How many of the bill's days are compared.")
    incomplete_lines = serializers.IntegerField(help_text="These are left out for every rule set.")
    rule_sets = FitSerializer(many=True)


class FitsQuery(MonthQuery):
    # This takes away the inherited field, as the answer covers every rule set.
    rules = None  # type: ignore[assignment]


class BillViewSet(Endpoint):
    """Whether one SC's bill for a month agrees with its statements, and the totals of both."""

    right = Right.READ_CHARGES
    serializer_class = BillSerializer
    query_class = BillQuery
    is_singular = True

    def list(self, request: Request) -> Response:
        wanted = self.query()
        return self.answer(reconcile(own_sc(self.user, wanted.pop("sc")), **wanted))

    @extend_schema(parameters=[FitsQuery], responses=FitsSerializer)
    @action(["get"], detail=False)
    def fits(self, request: Request) -> Response:
        """How close each rule set comes to the bill, on the same days and lines."""
        wanted = self.query(FitsQuery)
        return Response(FitsSerializer(fits(own_sc(self.user, wanted["sc"]), wanted["dates"])).data)


class DisputeQuery(FitsQuery):
    month = serializers.RegexField(
        r"^\d{4}-\d\d$", default="", help_text="Such as 2026-07. Default: every month."
    )
    reference = serializers.CharField(max_length=100, required=False)
    outcome = serializers.ChoiceField(Mark.Outcome.choices, required=False)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs["month"]:
            return super().validate(attrs)
        del attrs["month"]
        return attrs | {"dates": None}


class DisputeSerializer(row_shape("DisputeRow", documents.DISPUTE_COLUMNS)):  # type: ignore[misc]
    id = serializers.IntegerField()
    due_date = DateField(allow_null=True)
    overdue = serializers.BooleanField()


class DisputeInput(Input):
    """What is left out stays as it is."""

    sc = serializers.CharField()
    ids = serializers.ListField(child=IdField(), allow_empty=False, max_length=1000)
    reference = serializers.CharField(max_length=100, required=False, allow_blank=True)
    due_date = DateField(required=False, allow_null=True)
    outcome = serializers.ChoiceField(Mark.Outcome.choices, required=False)
    note = serializers.CharField(max_length=2000, required=False)


class Disputes(Endpoint):
    """One SC's disputes under every rule set, with those that a corrected bill has overtaken."""

    right = Right.READ_CHARGES
    rights = {"change": Right.RECONCILE}
    serializer_class = DisputeSerializer
    query_class = DisputeQuery

    def list(self, request: Request) -> Response:
        wanted = self.query()
        sc, dates = own_sc(self.user, wanted.pop("sc")), wanted.pop("dates")
        marks = self.paginate_queryset(dispute_queries.marks(sc, dates).filter(**wanted)) or []
        followed = dispute_queries.disputes(sc, marks, today=markettime.trade_date(timezone.now()))
        rows = documents.disputes(followed).records()
        return self.get_paginated_response(self.get_serializer(rows, many=True).data)

    @extend_schema(request=DisputeInput, responses={204: None})
    @action(["post"], detail=False)
    def change(self, request: Request) -> Response:
        """Set the reference, due date, outcome or note of several disputes."""
        disputes.update(actor=self.user, **self.body(DisputeInput))
        return Response(status=status.HTTP_204_NO_CONTENT)
