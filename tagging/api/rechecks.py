"""The administrator's endpoint for checking past tags again."""

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import DateField, Endpoint, Input
from portal.effects.api import EffectSerializer
from portal.markettime import DateRange
from tagging.operations import rechecking


class RecheckInput(Input):
    first_date = DateField()
    last_date = DateField()
    sc = serializers.CharField(default="", max_length=100, help_text="Default: every SC.")
    apply = serializers.BooleanField(default=False, help_text="Without it, this is a preview.")


class RecheckSerializer(Input):
    tag_count = serializers.IntegerField(help_text="The tags that were under an older version.")
    effect = EffectSerializer()


class Rechecks(Endpoint):
    """Check past tags again under the current version of the rule book."""

    right = Right.ADMINISTER
    serializer_class = RecheckSerializer

    @extend_schema(request=RecheckInput, responses={200: RecheckSerializer})
    def create(self, request: Request) -> Response:
        given = self.body(RecheckInput)
        dates, sc = DateRange(given["first_date"], given["last_date"]), given["sc"]
        if given["apply"]:
            return self.answer(rechecking.apply(dates, sc=sc, **self.acting))
        return self.answer(rechecking.preview(dates, sc=sc, now=timezone.now()))
