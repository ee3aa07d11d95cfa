"""A run settles some SCs' trade dates, through jobs."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from portal.accounts.scoping import ScopedQuerySet
from portal.jobs.models import Job
from portal.masterfile.models import SchedulingCoordinator
from settlements.models.statements import Statement


class Run(models.Model):
    """One request to settle. Its jobs say how far it has got."""

    class Trigger(models.TextChoices):
        NIGHTLY = "nightly"
        COMMAND = "command", "Command line"
        PORTAL = "portal"

    trigger = models.CharField(max_length=10, choices=Trigger)
    rules = models.CharField(max_length=50, blank=True, help_text="Empty for those in force.")
    started_at = models.DateTimeField(default=timezone.now)
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )
    revision = models.PositiveBigIntegerField(help_text="The latest when it was planned.")
    nightly_for = models.DateField(null=True, unique=True, help_text="A nightly run's yesterday.")

    def __str__(self) -> str:
        return f"Run {self.pk}"

    @property
    def batch(self) -> str:
        """The batch of its jobs."""
        return f"run {self.pk}"


class RunItem(models.Model):
    """One SC and trade date of a run. It has no job if its statement was known to be up to date."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="items", db_index=False)
    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+")
    trade_date = models.DateField()
    rules = models.CharField(max_length=50)
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="run_items")
    statement = models.ForeignKey(
        Statement, models.PROTECT, null=True, related_name="+", db_index=False
    )
    wrote_statement = models.BooleanField(default=False)

    objects = ScopedQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["run", "trade_date", "sc", "rules"], name="one_item_per_day"
            )
        ]
