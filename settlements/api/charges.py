"""What charges add up to: a month's totals, declines and allocations, and today's risks."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django.utils import timezone
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input, InstantField, MoneyField, NumberField
from portal.masterfile.queries import sc_codes
from settlements import exports
from settlements.api.lines import ChargeQuery, Charges, ChargeSerializer  # noqa: F401 (released)
from settlements.api.shapes import MonthQuery, RangeQuery, row_shape
from settlements.formulas.catalog import DECLINE
from settlements.formulas.summary import Totals
from settlements.queries import charges, months, risk, rules
from tagging.rules.board import Gap, Situation


class DeclinesViewSet(Endpoint):
    """The monthly decline charge, by SC and direction. `rules` defaults to decline-2008."""

    right = Right.READ_CHARGES
    serializer_class = row_shape("DeclineSerializer", exports.DECLINE_COLUMNS)
    query_class = MonthQuery

    def list(self, request: Request) -> Response:
        wanted = self.query()
        rule_set = rules.monthly_rule_set(wanted["rules"] or DECLINE)
        monthly = months.monthly_charges(self.user, wanted["dates"], rule_set, sc=wanted["sc"])
        return self.page_of(exports.declines(monthly, rule_set=rule_set.name).records())


Declines = DeclinesViewSet  # The released name.


class Allocations(Endpoint):
    """Your SCs' shares of what was collected. Payments are negative."""

    right = Right.READ_CHARGES
    serializer_class = row_shape("AllocationSerializer", exports.ALLOCATION_COLUMNS)
    query_class = RangeQuery

    def list(self, request: Request) -> Response:
        return self.page_of(
            exports.allocations(charges.shares(self.user, **self.query())).records()
        )


class GroupSerializer(Input):
    name = serializers.CharField()
    lines = serializers.IntegerField()
    incomplete = serializers.IntegerField()
    deviation_mwh = NumberField()
    amount = MoneyField(allow_null=True)

    def to_representation(self, instance: tuple[object, Totals]) -> Any:
        name, totals = instance
        figures = {
            "name": name,
            "lines": totals.lines,
            "incomplete": totals.incomplete,
            "deviation_mwh": totals.mwh,
            "amount": totals.known_amount,
        }
        return super().to_representation(figures)


class ComparisonSerializer(Input):
    rules = serializers.CharField(source="rule_set.name")
    caveat = serializers.CharField(source="rule_set.caveat")
    days = serializers.IntegerField()
    amount = MoneyField(allow_null=True)
    is_partial = serializers.BooleanField()


class PaidSerializer(Input):
    share = MoneyField()
    market = MoneyField()
    unallocated = MoneyField()
    is_partial = serializers.BooleanField()


class MonthSerializer(Input):
    by_day = GroupSerializer(many=True)
    by_cause = GroupSerializer(many=True)
    by_intertie = GroupSerializer(many=True)
    declined_mwh = serializers.DictField(child=NumberField(), help_text="By reason.")
    excused_mwh = NumberField()
    rule_sets = ComparisonSerializer(many=True)
    allocation = PaidSerializer()


class Month(Endpoint):
    """A month's totals. An amount leaves out the lines that are counted as incomplete."""

    right = Right.READ_CHARGES
    serializer_class = MonthSerializer
    query_class = MonthQuery
    is_singular = True

    def list(self, request: Request) -> Response:
        wanted = self.query()
        report = months.report(self.user, **wanted)
        month = {
            "by_day": list(report.by_day.items()),
            "by_cause": report.summary.by_cause,
            "by_intertie": report.summary.by_intertie,
            "declined_mwh": report.summary.declined_mwh,
            "excused_mwh": report.summary.excused_mwh,
            "rule_sets": report.comparisons,
            "allocation": months.paid(self.user, **wanted),
        }
        return self.answer(month)


class GapSerializer(Input):
    sc = serializers.CharField()
    market_id = serializers.CharField()
    product = serializers.CharField()
    contract = serializers.CharField()
    hour_start = InstantField()
    status = serializers.CharField()
    situation = serializers.ChoiceField(
        [situation.value for situation in Situation], help_text="What has really happened."
    )
    can_be_mended = serializers.BooleanField(help_text="Whether the SC has anything to do.")
    missing_mw = NumberField()
    excess_mw = NumberField()
    why = serializers.CharField()
    deadline = serializers.CharField(allow_null=True)
    deadline_at = InstantField(allow_null=True)
    estimated_amount = MoneyField(allow_null=True, help_text="At the latest known price, if any.")


class TodayQuery(Input):
    sc = serializers.CharField(default="")


class Today(Endpoint):
    """Each hour, through tomorrow, in which tags do not cover an award."""

    right = Right.READ_CHARGES
    serializer_class = GapSerializer
    query_class = TodayQuery

    def list(self, request: Request) -> Response:
        now, wanted = timezone.now(), self.query()["sc"]
        scs = (sc for sc in sc_codes(self.user) if wanted in ("", sc))
        board = risk.board(scs, now=now)
        return self.page_of(_gap_record(gap, dollars, now) for gap, dollars in board)


def _gap_record(gap: Gap, dollars: Decimal | None, now: datetime) -> dict[str, Any]:
    """The gap's row of the export, and what only the API says about it."""
    [record] = exports.gaps([(gap, dollars)], now=now).records()
    return record | {"situation": gap.situation.value, "can_be_mended": gap.can_be_mended}
