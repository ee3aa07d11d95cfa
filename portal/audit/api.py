"""The audit log's endpoint."""

from typing import Any

from rest_framework import mixins, serializers

from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input
from portal.audit import queries
from portal.audit.models import Entry


class EntrySerializer(serializers.ModelSerializer):
    actor = serializers.CharField(allow_null=True)

    class Meta:
        model = Entry
        fields = "__all__"


class EntryQuery(Input):
    sc = serializers.CharField(default="")
    text = serializers.CharField(default="")


class AuditLog(mixins.ListModelMixin, Endpoint):
    """Who did what and when, with before and after. Nothing can change or delete an entry."""

    right = Right.ADMINISTER
    serializer_class = EntrySerializer
    query_class = EntryQuery
    queryset = Entry.objects.none()

    def get_queryset(self) -> Any:
        return queries.search(**self.query())
