"""The endpoint for hourly limits."""

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from portal import markettime
from portal.accounts.roles import Right
from portal.api.base import DateField, Endpoint, Input, MegawattsField
from portal.masterfile.limits import operations, queries

_LIMIT_HELP = "Null is the usual limit. Left out, it stays as it is."


class LimitQuery(Input):
    trade_date = DateField(default=None, help_text="Default: today.")
    intertie = serializers.CharField(default="")


class LimitedHourSerializer(Input):
    intertie = serializers.CharField()
    trade_date = DateField()
    hour_ending = serializers.IntegerField()
    interval = serializers.IntegerField(allow_null=True, help_text="Null for the whole hour.")
    import_limit_mw = MegawattsField(allow_null=True, help_text="Null is the usual limit.")
    export_limit_mw = MegawattsField(allow_null=True)


class LimitInput(Input):
    intertie = serializers.CharField(max_length=100)
    trade_date = DateField()
    hour_ending = serializers.IntegerField()
    last_hour_ending = serializers.IntegerField(required=False, help_text="For a run of hours.")
    import_limit_mw = MegawattsField(required=False, allow_null=True, help_text=_LIMIT_HELP)
    export_limit_mw = MegawattsField(required=False, allow_null=True, help_text=_LIMIT_HELP)


class HourlyLimits(Endpoint):
    """Derates. In these hours they take the place of an intertie's usual limits."""

    right = Right.SIGNED_IN
    rights = {"create": Right.ADMINISTER}
    serializer_class = LimitedHourSerializer
    query_class = LimitQuery

    def list(self, request: Request) -> Response:
        filters = self.query()
        day = filters["trade_date"] or markettime.trade_date(timezone.now())
        hours = queries.limited_hours(markettime.one_day(day), intertie=filters["intertie"])
        return self.page_of(hours)

    @extend_schema(request=LimitInput, responses={201: LimitInput})
    def create(self, request: Request) -> Response:
        values = self.body(LimitInput)
        operations.set_hours(actor=self.user, **values)
        return Response(LimitInput(values).data, status.HTTP_201_CREATED)
