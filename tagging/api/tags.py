"""The endpoints for tags and the rule book."""

from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input, ReadEndpoint
from portal.api.plumbing import Pages
from portal.masterfile.queries import sc_codes
from tagging import models
from tagging.api import shapes
from tagging.operations import dispatching, scheduling
from tagging.queries import comparison, tags, timeline
from tagging.rules import drafting, etag, reading
from tagging.rules.book import RULES

_BODY = {"application/json": shapes.TAG_SCHEMA}
_MOST_CHECKS = 500


class Tags(ReadEndpoint):
    """Tieline checks and records tags. It does not send them to a tag authority."""

    right = Right.READ_TAGS
    rights = {
        "create": Right.SCHEDULE,
        "update": Right.SCHEDULE,
        "adjust": Right.SCHEDULE,
        "withdraw": Right.SCHEDULE,
        "actuals": Right.SCHEDULE,
        "copy": Right.SCHEDULE,
        "review": Right.DISPATCH,
        "direct": Right.DISPATCH,
    }
    serializer_class = shapes.TagSerializer
    query_class = shapes.TagQuery
    queryset = models.Verdict.objects.none()

    def get_queryset(self) -> Any:
        wanted = self.query()
        is_queue = wanted.pop("needs_dispatcher")
        rows = tags.search(self.user, **wanted)
        return rows.filter(needs_dispatcher=True) if is_queue else rows

    def get_object(self) -> models.Verdict:
        named = self._version()
        return tags.current(named.sc_id, named.tag_id)

    @extend_schema(request=_BODY)
    def create(self, request: Request) -> Response:
        """Submit a tag, at the server's time. One that breaks a rule is stored with its verdict."""
        return self.answer(
            scheduling.submit(self._only_tag(), **self.acting), status.HTTP_201_CREATED
        )

    @extend_schema(request=_BODY)
    def update(self, request: Request, pk: str) -> Response:
        """Correct a tag that does not count, or whose deadline has not passed."""
        stored, tag = self._version(), self._only_tag()
        if (tag.sc, tag.tag_id) != (stored.sc_id, stored.tag_id):
            raise exceptions.ValidationError({"tag_id": ["A correction keeps the SC and tag ID."]})
        return self.answer(scheduling.submit(tag, replace=True, **self.acting))

    @extend_schema(request=_BODY, responses=shapes.CheckSerializer)
    @action(["post"], detail=False)
    def check(self, request: Request) -> Response:
        """A dry run, which stores nothing. A list of tags gets a list of answers."""
        now = timezone.now()
        estimate = comparison.estimator(now=now) if self.user.may(Right.READ_CHARGES) else None
        results = [
            comparison.report(tags.dry_run(tag, now=now), estimate=estimate)
            for tag in self._tags_in_body()
        ]
        return Response(results if isinstance(request.data, list) else results[0])

    @extend_schema(parameters=[shapes.CopyQuery], responses={200: shapes.TAG_SCHEMA})
    @action(["get"], detail=True)
    def copy(self, request: Request, pk: str) -> Response:
        """Its last day, moved to another trade date and ready to submit."""
        tag = self.get_object().tag.value
        draft = drafting.copy_of(
            tag, source=tag.days[-1], target=self.query(shapes.CopyQuery)["trade_date"]
        )
        return Response(draft.document(tags.unused_id(draft)))

    @extend_schema(
        parameters=[shapes.TimelineQuery], responses=shapes.TagEventSerializer(many=True)
    )
    @action(["get"], detail=True)
    def timeline(self, request: Request, pk: str) -> Response:
        """All that has happened to it, in the order stored and the newest first."""
        size = Pages().get_page_size(request) or Pages.page_size
        placed = timeline.events(
            self._version(),
            most=size + 1,  # The one after the page says where the next begins.
            start=timeline.Place(*self.cursor(2)),
            as_of=self.query(shapes.TimelineQuery)["as_of"],
        )
        return self.page_from(placed, lambda event: event, shapes.TagEventSerializer)

    @extend_schema(
        request=shapes.Adjustment, responses={200: shapes.TagSerializer, 202: shapes.TagSerializer}
    )
    @action(["post"], detail=True)
    def adjust(self, request: Request, pk: str) -> Response:
        """One that is late, or raises what a dispatcher cut, is a 202 and awaits review."""
        done = scheduling.adjust(self._version(), **self.acting, **self.body(shapes.Adjustment))
        return self.answer(
            self.get_object(), status.HTTP_200_OK if done else status.HTTP_202_ACCEPTED
        )

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        scheduling.withdraw(self._version(), **self.acting)
        return self.answer(self.get_object())

    @extend_schema(request=shapes.Actuals)
    @action(["post"], detail=True)
    def actuals(self, request: Request, pk: str) -> Response:
        tag = self._version()
        actuals = self.body(shapes.Actuals)["actuals"]
        mwh_by_hour = {actual["start"]: actual["energy_mwh"] for actual in actuals}
        scheduling.enter_actuals(tag, mwh_by_hour=mwh_by_hour, **self.acting)
        return self.answer(self.get_object())

    @extend_schema(request=shapes.Review)
    @action(["post"], detail=True)
    def review(self, request: Request, pk: str) -> Response:
        """Decide a late or emergency tag, or a late change. The `id` must be the newest."""
        dispatching.review(self._version(), **self.acting, **self.body(shapes.Review))
        return self.answer(self.get_object())

    @extend_schema(request=shapes.DirectInput)
    @action(["post"], detail=True)
    def direct(self, request: Request, pk: str) -> Response:
        """Curtail, reload or adjust, as a dispatcher."""
        dispatching.direct(self._version(), **self.acting, **self.body(shapes.DirectInput))
        return self.answer(self.get_object())

    def _version(self) -> models.Tag:
        """The version of a tag that the address names, which may since have been replaced."""
        tag: models.Tag = get_object_or_404(
            models.Tag.objects.visible_to(self.user), pk=self.kwargs["pk"]
        )
        return tag

    def _tags_in_body(self) -> list[etag.Tag]:
        data: Any = self.request.data
        given = data if isinstance(data, list) else [data]
        if len(given) > _MOST_CHECKS:
            raise exceptions.ParseError(
                f"That is over the limit of {_MOST_CHECKS} tags in a request."
            )
        now = timezone.now().replace(microsecond=0)
        return reading.read_tags(
            given, scs=sc_codes(self.user), expected_sc="one of your SCs", now=now
        )

    def _only_tag(self) -> etag.Tag:
        if isinstance(self.request.data, list):
            raise exceptions.ParseError("Send one tag, or a file to /api/v1/imports/.")
        return self._tags_in_body()[0]


class RuleSerializer(Input):
    code = serializers.CharField()
    effect = serializers.CharField()
    summary = serializers.CharField()
    source = serializers.CharField()  # type: ignore[assignment]


class Rules(Endpoint):
    """The rule book."""

    right = Right.SIGNED_IN
    serializer_class = RuleSerializer

    def list(self, request: Request) -> Response:
        return self.page_of(RULES)
