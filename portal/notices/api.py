from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import Endpoint
from portal.notices import operations
from portal.notices.models import Notice


class NoticeSerializer(serializers.ModelSerializer):
    class Meta:
        model = Notice
        fields = ["id", "at", "subject", "body", "link", "is_read"]


class Notices(mixins.ListModelMixin, Endpoint):
    """Your notices, the newest first."""

    right = Right.SIGNED_IN
    serializer_class = NoticeSerializer
    queryset = Notice.objects.none()

    def get_queryset(self) -> Any:
        return self.user.notices.all()

    @extend_schema(request=None, responses={204: None})
    @action(["post"], detail=False)
    def read(self, request: Request) -> Response:
        """Mark them all as read."""
        operations.mark_read(self.user)
        return Response(status=status.HTTP_204_NO_CONTENT)
