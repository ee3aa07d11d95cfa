"""The API's copy of the Trends page."""

from typing import Any

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input, MoneyField, NumberField
from settlements.api.shapes import RangeQuery
from settlements.queries.lines import Question
from settlements.queries.trends import DayTrend, trends_of


class MonthTrendSerializer(Input):
    month = serializers.CharField()
    direction = serializers.CharField()
    days = serializers.IntegerField(help_text="Settled under the rule set that was asked for.")
    charge_amount = MoneyField(allow_null=True)
    deviation_mwh = NumberField(allow_null=True)
    decline_days = serializers.IntegerField(help_text="Settled under the decline charge.")
    decline_amount = MoneyField(allow_null=True, help_text="For the whole month.")
    potential_amount = MoneyField(allow_null=True)
    undelivered_mwh = NumberField(allow_null=True)
    incomplete_lines = serializers.IntegerField()


class HourTrendSerializer(Input):
    hour_ending = serializers.IntegerField()
    charge_amount = MoneyField(allow_null=True)
    incomplete_lines = serializers.IntegerField()


class DayTrendSerializer(Input):
    trade_date = serializers.DateField()
    declined_mwh = NumberField()
    no_show_mwh = NumberField()
    other_mwh = NumberField()
    incomplete_lines = serializers.IntegerField()
    hours = HourTrendSerializer(many=True)

    def to_representation(self, instance: DayTrend) -> Any:
        hours = [
            {
                "hour_ending": hour,
                "charge_amount": totals.known_amount,
                "incomplete_lines": totals.incomplete,
            }
            for hour, totals in instance.hours.items()
        ]
        return super().to_representation(vars(instance) | {"hours": hours})


class ReasonTrendSerializer(Input):
    direction = serializers.CharField()
    reason = serializers.CharField()
    declined_mwh = NumberField()
    share = NumberField(help_text="Of the direction's declined MWh, from 0 to 1.")
    is_outside_control = serializers.BooleanField()


class TrendsSerializer(Input):
    by_month = MonthTrendSerializer(many=True)
    by_day = DayTrendSerializer(many=True, help_text="The settled days among the last 31.")
    by_reason = ReasonTrendSerializer(many=True)
    share_outside_control = serializers.DictField(child=NumberField(), help_text="By direction.")


class TrendsEndpoint(Endpoint):
    """The figures of the Trends page. Null is a figure that no statement gives."""

    right = Right.READ_CHARGES
    serializer_class = TrendsSerializer
    query_class = RangeQuery
    is_singular = True

    def list(self, request: Request) -> Response:
        return self.answer(trends_of(Question.asked_by(self.user, **self.query())))
