"""The API's copy of the Getting started page."""

from django.utils import timezone
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal import markettime
from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input
from settlements.queries.checklist import Checklist


class ChecklistStepSerializer(Input):
    title = serializers.CharField()
    is_done = serializers.BooleanField()
    is_optional = serializers.BooleanField()
    says = serializers.CharField(help_text="What it has or, until it is done, what it lacks.")
    file_kind = serializers.CharField(help_text="The kind of file that supplies it, if one does.")


class ChecklistEndpoint(Endpoint):
    """The steps from an empty installation to a first charge."""

    right = Right.ADMINISTER
    serializer_class = ChecklistStepSerializer

    def list(self, request: Request) -> Response:
        checklist = Checklist(today=markettime.trade_date(timezone.now()))
        return self.page_of([*checklist.inputs, checklist.settling])
