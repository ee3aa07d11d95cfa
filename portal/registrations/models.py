"""Requests, the steps that each has been through, and edits to the calendar of holidays."""

from functools import cached_property

from django.conf import settings
from django.db import models
from django.utils import timezone

from portal.accounts.scoping import ScopedQuerySet
from portal.db.appendonly import AppendOnly
from portal.masterfile.kinds import KINDS
from portal.masterfile.models import SchedulingCoordinator
from portal.registrations.proposals import Proposal, RequestAction


class Request(models.Model):
    """An SC's request to add, change or retire one Master File record."""

    class Status(models.TextChoices):
        UNCONFIRMED = "unconfirmed"  # A representative entered it, and the SC has yet to agree.
        SUBMITTED = "submitted"
        RETURNED = "returned", "Returned for changes"
        APPROVED = "approved"
        REJECTED = "rejected"
        WITHDRAWN = "withdrawn"

    OPEN = (Status.UNCONFIRMED, Status.SUBMITTED, Status.RETURNED)

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=10)
    action = models.CharField(max_length=10)
    name = models.CharField(max_length=100, help_text="The record's ID.")
    record = models.JSONField(help_text="The record as asked for, in the columns of its file.")
    target = models.JSONField(null=True, help_text="The record that it changes or retires.")
    effective_date = models.DateField()
    reason = models.TextField(blank=True)
    ticket = models.CharField("CIDI ticket", max_length=50, blank=True)
    status = models.CharField(max_length=12, choices=Status, default=Status.SUBMITTED)
    submitted_at = models.DateTimeField(
        help_text="Its latest submission, from which notice counts. Before any, its entry."
    )
    entered_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        help_text="The representative who entered it on the SC's behalf, if one did.",
    )
    version = models.PositiveIntegerField(default=1, help_text="It rises with each resubmission.")

    objects = ScopedQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["status", "effective_date"])]

    def __str__(self) -> str:
        return f"Request {self.pk}"

    @cached_property
    def proposal(self) -> Proposal:
        kind = KINDS[self.kind]
        target = kind.parse(self.target) if self.target else None
        return Proposal(self.action, kind.parse(self.record), target)

    @property
    def title(self) -> str:
        if self.kind == "alternate" and self.action == RequestAction.RETIRE:
            return "Revert alternate intertie"
        kind = KINDS[self.kind].title
        return kind if self.action == RequestAction.ADD else f"{self.action.capitalize()} {kind}"

    @property
    def is_open(self) -> bool:
        return self.status in self.OPEN

    @property
    def is_unconfirmed(self) -> bool:
        return self.status == self.Status.UNCONFIRMED


class Event(AppendOnly):
    """A step or a comment in a request's timeline."""

    request = models.ForeignKey(Request, models.PROTECT, related_name="events")
    at = models.DateTimeField(default=timezone.now)
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    step = models.CharField(max_length=12)
    comment = models.TextField(blank=True)

    class Meta:
        ordering = ["id"]


class CalendarEdit(models.Model):
    """An administrator's change to the standard holidays."""

    date = models.DateField(primary_key=True)
    holiday = models.CharField(max_length=100, blank=True, help_text="Empty for a working day.")
