"""What an SC has decided about the differences between CAISO's bill and its statements."""

from datetime import date

from django.conf import settings
from django.db import models

from portal import markettime
from portal.accounts.scoping import ScopedQuerySet
from portal.db.fields import FixedPointField
from portal.exact import MONEY_PLACES
from portal.masterfile.models import SchedulingCoordinator


class MarkQuerySet(ScopedQuerySet["Mark"]):
    def disputes(self) -> "MarkQuerySet":
        """The marks for which ``Mark.is_dispute`` holds."""
        return self.exclude(stance=Mark.Stance.ACCEPTED, outcome=Mark.Outcome.PENDING)


class Mark(models.Model):
    """An SC's decision on one difference from CAISO's bill, under one rule set.

    It lapses if either amount changes. The new amounts get a mark of their own, so that a dispute
    and its outcome outlast the corrected bill that follows them.
    """

    class Stance(models.TextChoices):
        ACCEPTED = "accepted"
        DISPUTED = "disputed"

    class Outcome(models.TextChoices):
        PENDING = "pending"
        GRANTED = "granted"
        PARTLY_GRANTED = "partly granted", "Partly granted"
        DENIED = "denied"
        WITHDRAWN = "withdrawn"

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    market_id = models.CharField(max_length=100)
    interval_start = models.DateTimeField()
    is_hourly = models.BooleanField(null=True, help_text="Empty if that was not recorded.")
    is_incomplete = models.BooleanField(null=True, help_text="Empty if that was not recorded.")
    rules = models.CharField(max_length=50, default="", help_text="Blank means those in force.")
    stance = models.CharField(max_length=10, choices=Stance)
    note = models.TextField(blank=True)
    billed_amount = FixedPointField(places=MONEY_PLACES, null=True)
    computed_amount = FixedPointField(places=MONEY_PLACES, null=True)
    marked_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")

    # These mean something only for a dispute.
    reference = models.CharField(max_length=100, blank=True, default="")
    due_date = models.DateField(null=True)
    outcome = models.CharField(max_length=20, choices=Outcome, default=Outcome.PENDING)

    objects = MarkQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=[
                    "sc",
                    "interval_start",
                    "market_id",
                    "rules",
                    "billed_amount",
                    "computed_amount",
                ],
                name="one_mark_of_amounts",
            )
        ]

    @property
    def trade_date(self) -> date:
        return markettime.trade_date(self.interval_start)

    @property
    def is_dispute(self) -> bool:
        """Whether it has been disputed. That stays true if the SC accepts the line afterwards."""
        return self.stance == self.Stance.DISPUTED or self.outcome != self.Outcome.PENDING

    @property
    def is_pending(self) -> bool:
        return self.stance == self.Stance.DISPUTED and self.outcome == self.Outcome.PENDING

    def is_overdue(self, today: date) -> bool:
        return self.is_pending and self.due_date is not None and self.due_date < today
