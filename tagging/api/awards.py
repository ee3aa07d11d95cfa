"""The endpoints for awards, and for how tags match them."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import markettime
from portal.accounts.roles import Right
from portal.api.base import DateField, Endpoint, Input, InstantField, MegawattsField, ReadEndpoint
from portal.masterfile.queries import sc_codes
from tagging import models
from tagging.api.shapes import TAG_SCHEMA
from tagging.operations import awards as operations
from tagging.queries import awards, days, matches, tags
from tagging.rules.awards import DECLINE_REASONS
from tagging.rules.matching import MatchStatus


class AwardSerializer(serializers.ModelSerializer):
    class Meta:
        model = models.Award
        fields = ["id", "sc", "market_id", "product", "contract", "trade_date"]


class IntervalSerializer(Input):
    interval_start = serializers.CharField()
    bid_option = serializers.CharField()
    priority = serializers.CharField()
    da_mw = MegawattsField(allow_null=True)
    hasp_mw = MegawattsField(allow_null=True)
    ads_mw = MegawattsField(allow_null=True)
    fmm_mw = MegawattsField(allow_null=True)
    dispatch_mw = MegawattsField(allow_null=True)
    decline_reason = serializers.CharField()
    answered = serializers.CharField(
        help_text="`portal` or `phone`, then `late` if it was after T-40. Blank if it was loaded."
    )


class AwardDetailSerializer(AwardSerializer):
    intervals = serializers.SerializerMethodField()

    class Meta(AwardSerializer.Meta):
        fields = [*AwardSerializer.Meta.fields, "intervals"]

    @extend_schema_field(IntervalSerializer(many=True))
    def get_intervals(self, row: models.Award) -> Any:
        intervals = [
            terms._asdict() | {"interval_start": markettime.utc_text(start)}
            for start, terms in row.value.intervals()
        ]
        return IntervalSerializer(intervals, many=True).data


class AnsweredSerializer(AwardDetailSerializer):
    warning = serializers.SerializerMethodField()

    class Meta(AwardDetailSerializer.Meta):
        fields = [*AwardDetailSerializer.Meta.fields, "warning"]

    def get_warning(self, row: models.Award) -> str:
        return str(self.context["warning"])


class AwardQuery(Input):
    sc = serializers.CharField(default="")
    trade_date = DateField(default=None)
    text = serializers.CharField(default="", help_text="Part of the market ID.")


class AnswerInput(Input):
    hour_ending = serializers.IntegerField(min_value=1, max_value=25)
    answer = serializers.ChoiceField(operations.Answer.choices)
    mw = MegawattsField(default=None, help_text="The MW accepted, if in part.")
    reason = serializers.ChoiceField(DECLINE_REASONS, default="")


class DraftQuery(Input):
    hours = serializers.CharField(
        default="", help_text="Hours ending, such as 7,8. Default: those still open."
    )


class Awards(ReadEndpoint):
    """A trade date's awards for one market ID, product and contract. They are loaded as imports."""

    right = Right.READ_TAGS
    rights = {"ads": Right.ANSWER_ADS, "draft": Right.SCHEDULE}
    query_class = AwardQuery
    queryset = models.Award.objects.none()

    def get_serializer_class(self) -> Any:
        return AwardSerializer if self.action == "list" else AwardDetailSerializer

    def get_queryset(self) -> Any:
        return awards.search(self.user, **self.query()).defer("slots")

    def get_object(self) -> models.Award:
        return awards.newest(
            get_object_or_404(models.Award.objects.visible_to(self.user), pk=self.kwargs["pk"])
        )

    @extend_schema(request=AnswerInput, responses=AnsweredSerializer)
    @action(["post"], detail=True)
    def ads(self, request: Request, pk: str) -> Response:
        """Record an accept, a partial accept or a decline. A dispatcher's is one by phone."""
        warning = operations.answer(self.get_object(), **self.acting, **self.body(AnswerInput))
        return Response(AnsweredSerializer(self.get_object(), context={"warning": warning}).data)

    @extend_schema(parameters=[DraftQuery], responses={200: TAG_SCHEMA})
    @action(["get"], detail=True)
    def draft(self, request: Request, pk: str) -> Response:
        """A tag for the MW that are still missing, ready to submit."""
        row, hours = self.get_object(), self.query(DraftQuery)["hours"].split(",")
        draft = tags.draft_for(
            days.day(row.sc_id, row.trade_date), row.value.key, hours, now=timezone.now()
        )
        if draft is None:
            raise serializers.ValidationError({"non_field_errors": ["This award has no intertie."]})
        return Response(draft.document(tags.unused_id(draft)))


class MatchSerializer(Input):
    sc = serializers.CharField()
    market_id = serializers.CharField()
    product = serializers.CharField()
    contract = serializers.CharField()
    interval_start = InstantField()
    award_mw = MegawattsField()
    tagged_mw = MegawattsField()
    final_mw = MegawattsField()
    status = serializers.ChoiceField([status.value for status in MatchStatus])


class MatchQuery(Input):
    trade_date = DateField(default=None, help_text="Default: today.")
    sc = serializers.CharField(default="")


class Matches(Endpoint):
    """Each award against its tags, by interval, from the current inputs."""

    right = Right.READ_TAGS
    serializer_class = MatchSerializer
    query_class = MatchQuery

    def list(self, request: Request) -> Response:
        wanted = self.query()
        trade_date = wanted["trade_date"] or markettime.trade_date(timezone.now())
        scs = sorted(sc for sc in sc_codes(self.user) if wanted["sc"] in ("", sc))
        sc_index, row_index = self.cursor(2)
        rows = _matches_from(scs, trade_date, start=(sc_index, row_index))
        return self.page_from(rows, lambda row: dict(zip(matches.COLUMNS, row, strict=True)))


def _matches_from(
    scs: list[str], trade_date: date, *, start: tuple[int, int]
) -> Iterator[tuple[tuple[int, int], tuple[Any, ...]]]:
    """Yield each row with its cursor: its SC's index in ``scs``, and its own in that SC's day."""
    first_sc_index, _ = start
    for sc_index in range(first_sc_index, len(scs)):
        for row_index, row in enumerate(matches.rows(scs[sc_index], trade_date)):
            if (sc_index, row_index) >= start:
                yield (sc_index, row_index), row
