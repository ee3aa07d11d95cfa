"""Endpoints for requests, the notice period and holidays."""

import re
from datetime import date
from functools import cached_property
from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import exceptions, serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import markettime
from portal.accounts.roles import Right
from portal.api.base import DateField, Endpoint, IdField, Input, ReadEndpoint
from portal.effects.api import EffectSerializer
from portal.files import times
from portal.files.cells import Style
from portal.masterfile.kinds import KINDS
from portal.registrations import effects, models, operations, queries
from portal.registrations.parsing import proposal_from
from portal.registrations.proposals import RequestAction

Status = models.Request.Status


class EventSerializer(serializers.ModelSerializer):
    actor = serializers.CharField()

    class Meta:
        model = models.Event
        fields = ["at", "actor", "step", "comment"]


class RequestSerializer(serializers.ModelSerializer):
    summary = serializers.CharField(source="proposal.summary")
    entered_by = serializers.CharField(
        allow_null=True, help_text="The representative who entered it for the SC, if one did."
    )
    warnings = serializers.SerializerMethodField(
        help_text="What is implausible in an open request. A warning does not stop its approval."
    )
    events = EventSerializer(many=True)

    class Meta:
        model = models.Request
        fields = "__all__"

    def get_warnings(self, request: models.Request) -> list[str]:
        return self._plausibility.warnings(request)

    @cached_property
    def _plausibility(self) -> queries.Plausibility:
        """One serializer writes every row of a list, so they all share this."""
        return queries.Plausibility()


class RequestQuery(Input):
    sc = serializers.CharField(default="")
    status = serializers.ChoiceField(Status.choices, default="")
    text = serializers.CharField(default="", help_text="Part of the record's ID.")


class Resubmission(Input):
    record = serializers.DictField(
        child=serializers.CharField(
            allow_null=True, allow_blank=True, max_length=200, trim_whitespace=False
        ),
        help_text="The record's fields, named as in its file, with `sc`.",
    )
    reason = serializers.CharField(max_length=2000, allow_blank=True, default="")
    ticket = serializers.CharField(max_length=50, allow_blank=True, default="")


class Submission(Resubmission):
    kind = serializers.ChoiceField(list(KINDS))
    action = serializers.ChoiceField(
        [choice.value for choice in RequestAction], default=RequestAction.ADD.value
    )
    target = IdField(default=None, help_text="The `id` of the record to change or retire.")


class Comment(Input):
    comment = serializers.CharField(max_length=2000, allow_blank=True, default="")


class Decision(Comment):
    version = IdField(default=None, help_text="Refuse if the request is no longer this version.")


class BulkApproval(Input):
    ids = serializers.ListField(child=IdField(), max_length=500)


class BulkOutcome(Input):
    approved = serializers.ListField(child=serializers.IntegerField())
    refused = serializers.DictField(child=serializers.CharField())


class Requests(ReadEndpoint):
    """Requests to add, change or retire Master File records.

    One that a representative enters is `unconfirmed` until a scheduler of its SC confirms it.
    """

    right = Right.READ_REGISTRATIONS
    rights = {
        **dict.fromkeys(["create", "withdraw"], Right.ENTER_REQUESTS),
        **dict.fromkeys(["confirm", "resubmit"], Right.SUBMIT_REQUESTS),
        **dict.fromkeys(["approve", "reject", "send_back", "approve_many"], Right.DECIDE_REQUESTS),
        "comment": Right.COMMENT,
    }
    serializer_class = RequestSerializer
    query_class = RequestQuery
    queryset = models.Request.objects.none()

    def get_queryset(self) -> Any:
        requests = queries.search(self.user, **self.query())
        return requests.select_related("entered_by").prefetch_related("events__actor")

    @extend_schema(request=Submission)
    def create(self, request: Request) -> Response:
        values = self.body(Submission)
        kind = KINDS[values.pop("kind")]
        target_id = values.pop("target")
        target = None
        if target_id is not None:
            rows = kind.model.objects.current().visible_to(self.user)
            target = get_object_or_404(rows, pk=target_id).as_record()
        proposal = proposal_from(kind, values.pop("action"), values.pop("record"), target=target)
        saved = operations.submit(proposal, **self.acting, **values)
        return self.answer(saved, status.HTTP_201_CREATED)

    @extend_schema(request=Comment)
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: str) -> Response:
        """Submit what a representative entered. It is checked again, and notice counts from now."""
        operations.confirm(self.get_object(), **self.acting, **self.body(Comment))
        return self.answer(self.get_object())

    @extend_schema(responses=EffectSerializer)
    @action(["get"], detail=True)
    def effect(self, request: Request, pk: str) -> Response:
        """What approving it would do to verdicts and settled days."""
        effect = effects.of_approving(self.get_object(), self.user)
        if effect is None:
            raise exceptions.ParseError("It is closed, or its record has changed since.")
        return Response(EffectSerializer(effect).data)

    @extend_schema(request=Resubmission)
    @action(["post"], detail=True)
    def resubmit(self, request: Request, pk: str) -> Response:
        earlier = self.get_object()
        values = self.body(Resubmission)
        cells = earlier.record | values.pop("record")
        proposal = proposal_from(
            KINDS[earlier.kind], earlier.action, cells, target=earlier.proposal.target
        )
        reason = values["reason"] or earlier.reason
        ticket = values["ticket"] or earlier.ticket
        operations.resubmit(earlier, proposal, **self.acting, reason=reason, ticket=ticket)
        return self.answer(self.get_object())

    @extend_schema(request=Comment)
    @action(["post"], detail=True)
    def withdraw(self, request: Request, pk: str) -> Response:
        operations.withdraw(self.get_object(), **self.acting, **self.body(Comment))
        return self.answer(self.get_object())

    @extend_schema(request=Comment)
    @action(["post"], detail=True)
    def comment(self, request: Request, pk: str) -> Response:
        operations.add_comment(self.get_object(), **self.acting, **self.body(Comment))
        return self.answer(self.get_object())

    @extend_schema(request=Decision)
    @action(["post"], detail=True)
    def approve(self, request: Request, pk: str) -> Response:
        return self._decide(Status.APPROVED)

    @extend_schema(request=Decision)
    @action(["post"], detail=True)
    def reject(self, request: Request, pk: str) -> Response:
        return self._decide(Status.REJECTED)

    @extend_schema(request=Decision)
    @action(["post"], detail=True, url_path="return")
    def send_back(self, request: Request, pk: str) -> Response:
        return self._decide(Status.RETURNED)

    @extend_schema(
        request=BulkApproval, responses=BulkOutcome, operation_id="requests_approve_many"
    )
    @action(["post"], detail=False, url_path="approve")
    def approve_many(self, request: Request) -> Response:
        ids = self.body(BulkApproval)["ids"]
        rows = list(queries.search(self.user).filter(pk__in=ids).order_by("effective_date", "pk"))
        refused = operations.approve_all([(row, None) for row in rows], **self.acting)
        approved = [row.pk for row in rows if row not in refused]
        unknown_ids = set(ids) - {row.pk for row in rows}
        reasons = dict.fromkeys(unknown_ids, "There is no such request.")
        reasons |= {row.pk: reason for row, reason in refused.items()}
        return Response({"approved": approved, "refused": reasons})

    def _decide(self, decision: str) -> Response:
        operations.decide(self.get_object(), decision, **self.acting, **self.body(Decision))
        return self.answer(self.get_object())


class NoticeQuery(Input):
    submitted = serializers.CharField(
        required=False, help_text="A Pacific date, or an instant with an offset. Default: now."
    )

    def validate_submitted(self, value: str) -> date:
        # The + of an offset arrives as a space unless the client escaped it, so it is put back.
        text = re.sub(r"(:\d\d(\.\d+)?) (\d\d:?\d\d)$", r"\1+\3", value)
        try:
            return markettime.trade_date(times.instant(text, Style()))
        except ValueError as expected:
            raise serializers.ValidationError(f"Expected a date, or {expected}.") from expected


class HolidaySerializer(Input):
    date = DateField()
    name = serializers.CharField(
        max_length=100, allow_blank=True, help_text="Blank for a working day."
    )


class NoticePeriodSerializer(Input):
    submitted = serializers.DateField()
    earliest_start = serializers.DateField()
    counted = serializers.ListField(child=serializers.DateField())
    holidays = serializers.DictField(child=serializers.CharField())


class NoticePeriod(Endpoint):
    """The earliest trade date for an alternate intertie: the 11th business day after submission."""

    right = Right.SIGNED_IN
    serializer_class = NoticePeriodSerializer
    query_class = NoticeQuery
    is_singular = True

    def list(self, request: Request) -> Response:
        submitted = self.query().get("submitted") or markettime.trade_date(timezone.now())
        return self.answer(queries.calendar().notice(submitted))


class YearQuery(Input):
    year = serializers.IntegerField(
        min_value=markettime.YEARS[0], max_value=markettime.YEARS[-1], required=False
    )


class Holidays(Endpoint):
    """The holidays of a year. An administrator adds one, or removes one with a blank name."""

    right = Right.SIGNED_IN
    rights = {"create": Right.ADMINISTER}
    serializer_class = HolidaySerializer
    query_class = YearQuery

    def list(self, request: Request) -> Response:
        year = self.query().get("year") or markettime.trade_date(timezone.now()).year
        holidays = queries.calendar().holidays_in(year)
        return self.page_of({"date": day, "name": name} for day, name in holidays.items())

    def create(self, request: Request) -> Response:
        values = self.body(HolidaySerializer)
        operations.set_holiday(actor=self.user, day=values["date"], name=values["name"])
        return self.answer(values, status.HTTP_201_CREATED)
