"""Endpoints for the state of each feed, and for how often each is due."""

from django.utils import timezone
from rest_framework import mixins, serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input, InstantField
from portal.feeds import operations, queries
from portal.feeds.models import Expectation, Feed
from portal.masterfile.queries import sc_codes


class FeedStatusSerializer(Input):
    feed = serializers.ChoiceField(Feed.values)
    sc = serializers.CharField(help_text="Blank for prices.")
    arrived_at = InstantField(allow_null=True)
    minutes = serializers.IntegerField(allow_null=True, help_text="How often it is due.")
    due_at = InstantField(allow_null=True)
    is_overdue = serializers.BooleanField()


class Feeds(Endpoint):
    """When each of your SCs' awards and tags, and the prices, last arrived."""

    right = Right.READ_TAGS
    serializer_class = FeedStatusSerializer

    def list(self, request: Request) -> Response:
        return self.page_of(queries.statuses(sc_codes(self.user), now=timezone.now()))


class ExpectationSerializer(Input):
    id = serializers.IntegerField(read_only=True)
    feed = serializers.ChoiceField(Feed.values)
    sc = serializers.CharField(default="", allow_blank=True, help_text="Blank: every SC.")
    minutes = serializers.IntegerField(
        min_value=0, max_value=operations.MOST_MINUTES, help_text="0 excuses one SC."
    )


class Expectations(mixins.ListModelMixin, Endpoint):
    """How often each feed is due. A new setting for a feed and SC replaces the old."""

    right = Right.ADMINISTER
    serializer_class = ExpectationSerializer
    queryset = Expectation.objects.all()

    def create(self, request: Request) -> Response:
        expectation = operations.expect(**self.acting, **self.body(ExpectationSerializer))
        return self.answer(expectation, status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: str) -> Response:
        operations.stop_expecting(self.get_object(), actor=self.user)
        return Response(status=status.HTTP_204_NO_CONTENT)
