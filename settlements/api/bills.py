from decimal import Decimal
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input, InstantField
from portal.masterfile.queries import own_sc
from portal.web import downloads
from settlements import documents
from settlements.api.shapes import MonthQuery, row_shape
from settlements.models import Mark
from settlements.operations import disputes
from settlements.queries.reconciliation import Difference, reconcile


class DifferenceQuery(MonthQuery):
    rules = None  # type: ignore[assignment]
    tolerance = serializers.DecimalField(12, 2, min_value=Decimal(0), default=Decimal("0.01"))


class LineName(Input):
    market_id = serializers.CharField(max_length=100)
    interval_start = InstantField()


class MarkInput(Input):
    sc = serializers.CharField()
    lines = LineName(many=True, allow_empty=False)
    stance = serializers.ChoiceField(Mark.Stance.choices)
    note = serializers.CharField(max_length=2000, default="", allow_blank=True)


class Differences(Endpoint):
    """Where one SC's bill differs from its statements in force. Bills are loaded as imports."""

    right = Right.READ_CHARGES
    rights = {"mark": Right.RECONCILE}
    serializer_class = row_shape("DifferenceSerializer", documents.DIFFERENCE_COLUMNS)
    query_class = DifferenceQuery

    def _differences(self) -> list[Difference]:
        wanted = self.query(DifferenceQuery)
        sc = own_sc(self.user, wanted["sc"])
        return reconcile(sc, wanted["dates"], tolerance=wanted["tolerance"]).differences

    def list(self, request: Request) -> Response:
        return self.page_of(documents.differences(self._differences()).records())

    @extend_schema(request=MarkInput, responses={204: None})
    @action(["post"], detail=False)
    def mark(self, request: Request) -> Response:
        values = self.body(MarkInput)
        lines = [(line["interval_start"], line["market_id"]) for line in values.pop("lines")]
        disputes.mark(actor=self.user, lines=lines, **values)
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(
        parameters=[DifferenceQuery], responses={(200, downloads.XLSX): OpenApiTypes.BINARY}
    )
    @action(["get"], detail=False)
    def evidence(self, request: Request) -> Any:
        """A workbook of the disputed lines, each worked through."""
        disputed = [d for d in self._differences() if d.stance == Mark.Stance.DISPUTED]
        return downloads.xlsx("dispute", documents.evidence(disputed))
