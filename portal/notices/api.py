"""Endpoints for a user's notices, and for the channels that get an SC's warnings."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input, InstantField
from portal.notices import channels, operations
from portal.notices.models import Channel, Notice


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


class ChannelSerializer(Input):
    id = serializers.IntegerField(read_only=True)
    sc = serializers.CharField(max_length=100)
    name = serializers.CharField(max_length=60)
    url = serializers.CharField(max_length=2000, write_only=True, help_text="An Apprise URL.")
    service = serializers.CharField(read_only=True)
    state = serializers.CharField(read_only=True, help_text="Of the last message.")
    tried_at = InstantField(read_only=True, allow_null=True)
    error = serializers.CharField(read_only=True)


class Channels(mixins.ListModelMixin, Endpoint):
    """Chat rooms, pagers and webhooks, each of which gets one SC's warnings."""

    right = Right.ADMINISTER
    serializer_class = ChannelSerializer
    queryset = Channel.objects.select_related("sc")

    def create(self, request: Request) -> Response:
        channel = channels.add(actor=self.user, **self.body(ChannelSerializer))
        return self.answer(channel, status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: str) -> Response:
        channels.remove(self.get_object(), actor=self.user)
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def test(self, request: Request, pk: str) -> Response:
        """Send a test message at once. One that is not taken is a 400, with the reason."""
        channel = self.get_object()
        channels.send_test(channel)
        return self.answer(channel)
