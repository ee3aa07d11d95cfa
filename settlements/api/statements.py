"""Statements: their versions, what moved between those, and each line's explanation."""

from typing import Any

from django.http import Http404
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import markettime
from portal.accounts.roles import Right
from portal.api.base import Input, InstantField, MoneyField, NumberField, ReadEndpoint
from portal.masterfile.records import NO_CONTRACT
from portal.web import downloads
from settlements import documents, exports
from settlements.api.shapes import RangeQuery, row_shape
from settlements.formulas.declarations import AMOUNTS
from settlements.models import Statement
from settlements.queries import charges, moves
from settlements.queries.explanation import Inputs


class StatementSerializer(serializers.ModelSerializer):
    deviation_mwh = NumberField()
    charge_amount = MoneyField(
        help_text="Without incomplete lines. Potential, under a monthly rule set."
    )
    caveat = serializers.CharField(source="rule_set.caveat")

    class Meta:
        model = Statement
        fields = [
            "id",
            "sc",
            "trade_date",
            "rules",
            "caveat",
            "version",
            "created_at",
            "changed",
            "provisional",
            *Statement.TOTALS,
        ]


class LineQuery(Input):
    market_id = serializers.CharField()
    contract = serializers.CharField(default=NO_CONTRACT)
    interval_start = InstantField()


WorkingSerializer = row_shape("WorkingSerializer", ["name", "quantity", "arithmetic", "amount"])


class ExplanationSerializer(Input):
    sentence = serializers.CharField()
    reference_basis = serializers.CharField()
    binding_basis = serializers.CharField()
    workings = WorkingSerializer(many=True)
    tags = serializers.ListField(child=serializers.CharField())
    prices = row_shape("PriceUsedSerializer", ["market", "interval_start", "lmp"])(many=True)


class MoveSerializer(Input):
    market_id = serializers.CharField()
    contract = serializers.CharField()
    interval_start = InstantField()

    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        for amount in AMOUNTS:
            fields[f"change_in_{amount.dollars_field}"] = MoneyField(allow_null=True)
        fields["reasons"] = serializers.ListField(child=serializers.CharField())
        return fields


def _move_record(move: moves.MovedLine) -> dict[str, Any]:
    record: dict[str, Any] = {
        "market_id": move.ledger.market_id,
        "contract": move.ledger.contract,
        "interval_start": move.start,
        "reasons": move.reasons,
    }
    for amount in AMOUNTS:
        record[f"change_in_{amount.dollars_field}"] = move.change_in(amount.dollars_field)
    return record


class Statements(ReadEndpoint):
    """The list has the newest versions. Every version can be read, and none changes."""

    right = Right.READ_CHARGES
    serializer_class = StatementSerializer
    query_class = RangeQuery
    queryset = Statement.objects.none()

    def get_queryset(self) -> Any:
        if self.action == "list":
            return charges.newest(self.user, **self.query()).defer(*charges.BULKY)
        return Statement.objects.visible_to(self.user)

    @extend_schema(responses=StatementSerializer(many=True))
    @action(["get"], detail=True)
    def versions(self, request: Request, pk: str) -> Response:
        return self.page_of(charges.versions(self.get_object()))

    @extend_schema(responses=MoveSerializer(many=True))
    @action(["get"], detail=True)
    def changes(self, request: Request, pk: str) -> Response:
        """Each line that moved since the version before, by how much, and which input did it."""
        return self.page_of(map(_move_record, moves.moves(self.get_object())), MoveSerializer)

    @extend_schema(parameters=[LineQuery], responses=ExplanationSerializer)
    @action(["get"], detail=True)
    def explanation(self, request: Request, pk: str) -> Response:
        statement, wanted = self.get_object(), self.query(LineQuery)
        start = wanted.pop("interval_start")
        ledger, inputs = get_object_or_404(statement.ledgers, **wanted), Inputs(statement)
        slot = markettime.slot_of(start)
        if markettime.trade_date(start) != statement.trade_date or not ledger.slots[slot]:
            raise Http404
        explained = inputs.explained(ledger)[slot]
        explanation = {
            "sentence": explained.sentence,
            "reference_basis": explained.reference_basis,
            "binding_basis": explained.binding_basis,
            "workings": explained.workings,
            "tags": [tag.checked.tag.tag_id for tag in inputs.tags(ledger, slot)],
            "prices": inputs.prices(ledger, slot),
        }
        return Response(ExplanationSerializer(explanation).data)

    @extend_schema(responses={(200, "text/csv"): OpenApiTypes.STR})
    @action(["get"], detail=True)
    def csv(self, request: Request, pk: str) -> Any:
        statement = self.get_object()
        text = exports.charges_csv(Statement.objects.filter(pk=statement.pk))
        return downloads.csv_text(f"statement {statement}", text)

    @extend_schema(responses={(200, downloads.XLSX): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def xlsx(self, request: Request, pk: str) -> Any:
        statement = self.get_object()
        return downloads.xlsx(f"statement {statement}", documents.statement_workbook(statement))
