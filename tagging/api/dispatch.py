"""The dispatcher's endpoints: net schedules, reviews and plans."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal import markettime
from portal.accounts.roles import Right
from portal.api.base import DateField, Endpoint, Input, InstantField, MegawattsField
from portal.masterfile.models import Intertie
from tagging.operations import dispatching
from tagging.queries import interties, tags
from tagging.queries.reviews import Asked, Room


class DayQuery(Input):
    trade_date = DateField(default=None, help_text="Default: today.")


class LoadingSerializer(Input):
    intertie = serializers.CharField()
    hour_ending = serializers.IntegerField()
    net_mw = MegawattsField(help_text="Imports less exports, in the hour's most loaded interval.")
    excess_mw = MegawattsField()
    awarded_mw = MegawattsField(
        allow_null=True, help_text="That interval's net award. Null until the day has awards."
    )
    accepted_mw = MegawattsField(allow_null=True, help_text="The net of what was accepted in ADS.")


class NetSchedules(Endpoint):
    """Each intertie's net schedule against its limit."""

    right = Right.DISPATCH
    serializer_class = LoadingSerializer
    query_class = DayQuery

    def list(self, request: Request) -> Response:
        trade_date = self.query()["trade_date"] or markettime.trade_date(timezone.now())
        return self.page_of(
            {"intertie": tie.code, **hour.loading._asdict(), **hour.interchange._asdict()}
            for tie, hours in interties.hours_by_intertie(trade_date)
            for hour in hours
        )


class HeadroomSerializer(Input):
    intertie = serializers.CharField()
    now_mw = MegawattsField(allow_null=True, help_text="Below 0 it is over. Null is no limit.")
    after_mw = MegawattsField(allow_null=True, help_text="If it is approved.")


class AskedSerializer(Input):
    id = serializers.IntegerField(source="asked.row.tag_id", help_text="For `tags/{id}/review/`.")
    sc = serializers.CharField(source="asked.row.sc_id")
    tag_id = serializers.CharField(source="asked.row.tag.tag_id")
    is_change = serializers.BooleanField(source="asked.is_change")
    start = InstantField(source="asked.start")
    stop = InstantField(source="asked.stop")
    peak_mw = MegawattsField(source="asked.peak_mw")
    present_mw = MegawattsField(source="asked.present_mw", allow_null=True)
    headroom = HeadroomSerializer(many=True, help_text="From now through tomorrow.")


class Reviews(Endpoint):
    """The tags and changes that await a dispatcher, with the room that their interties have."""

    right = Right.DISPATCH
    serializer_class = AskedSerializer

    def list(self, request: Request) -> Response:
        room = Room(now=timezone.now())
        [first_id] = self.cursor(1)
        rows = tags.review_queue().filter(pk__gte=first_id).order_by("pk")
        return self.page_from(
            (((row.pk,), Asked(row)) for row in rows.iterator(100)),
            lambda asked: {"asked": asked, "headroom": room.for_request(asked)},
        )


class PlanQuery(Input):
    intertie = serializers.CharField(max_length=100)
    trade_date = DateField()
    hour_ending = serializers.IntegerField()
    cut_exports_mw = MegawattsField(default=None, help_text="For the export-priority plan.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs["hour_ending"] not in markettime.hours(attrs["trade_date"]):
            raise serializers.ValidationError({"hour_ending": "That trade date has no such hour."})
        return attrs


class PlanInput(PlanQuery):
    fingerprint = serializers.CharField(help_text="That of the plan which you previewed.")


class StepSerializer(Input):
    start = InstantField()
    stop = InstantField()
    sc = serializers.CharField(source="action.sc")
    tag_id = serializers.CharField(source="action.tag_id")
    kind = serializers.CharField(source="action.kind")
    before_mw = MegawattsField(source="action.before")
    after_mw = MegawattsField(source="action.after")
    reason = serializers.CharField(source="action.reason")


class PlanSerializer(Input):
    fingerprint = serializers.CharField()
    steps = StepSerializer(many=True)


class Plans(Endpoint):
    """GET previews an hour's relief plan or export-priority plan, and POST applies it."""

    right = Right.DISPATCH
    serializer_class = PlanSerializer
    query_class = PlanQuery
    is_singular = True

    def list(self, request: Request) -> Response:
        return self.answer(_plan(**self.query()))

    @extend_schema(request=PlanInput, responses={200: PlanSerializer})
    def create(self, request: Request) -> Response:
        values = self.body(PlanInput)
        seen = values.pop("fingerprint")
        return self.answer(
            dispatching.apply_plan(lambda: _plan(**values), fingerprint=seen, **self.acting)
        )


def _plan(
    *, intertie: str, trade_date: date, hour_ending: int, cut_exports_mw: Decimal | None
) -> interties.Plan:
    crossing = interties.Crossing(get_object_or_404(Intertie, pk=intertie), trade_date)
    return crossing.plan(hour_ending, cut_exports_mw=cut_exports_mw)
