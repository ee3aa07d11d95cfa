"""The shape of an effect in the API."""

from collections.abc import Callable

from rest_framework import serializers
from rest_framework.response import Response

from portal.api.base import DateField, Input, MoneyField
from portal.effects import queries


class ReachedSerializer(Input):
    sc = serializers.CharField(allow_blank=True, help_text="Blank for the allocation alone.")
    first_date = DateField()
    last_date = DateField()


class FlipSerializer(Input):
    sc = serializers.CharField()
    tag_id = serializers.CharField()
    dates = serializers.CharField()
    before = serializers.CharField()
    after = serializers.CharField()
    why = serializers.CharField(allow_blank=True)


class SumSerializer(Input):
    dollars = MoneyField()
    blank_lines = serializers.IntegerField(help_text="They lack a price or a schedule.")


class StatementAmountsSerializer(Input):
    rules = serializers.CharField()
    charge = SumSerializer()
    others = SumSerializer(help_text="The three amounts beside the charge, together.")


class StatementMoveSerializer(Input):
    sc = serializers.CharField()
    trade_date = DateField()
    before = StatementAmountsSerializer()
    after = StatementAmountsSerializer()


class EffectSerializer(Input):
    summary = serializers.CharField()
    settled_days = ReachedSerializer(source="reached", many=True)
    is_forecast = serializers.BooleanField(help_text="If not, only the days were looked for.")
    flips = FlipSerializer(many=True)
    moves = StatementMoveSerializer(many=True)
    not_worked_out = ReachedSerializer(many=True, help_text="Beyond the limit of a forecast.")


def preview_of(write: Callable[[], object]) -> Response:
    """Answer with the effect that a write would have, and store nothing."""
    return Response(EffectSerializer(queries.of_rehearsing(write)).data)
