from datetime import timedelta

from django.conf import settings
from django.db import models
from django.utils import timezone

from portal import markettime
from portal.accounts.scoping import ScopedQuerySet
from portal.db.appendonly import AppendOnly
from portal.db.fields import FixedPointField
from portal.exact import INPUT_PLACES, MONEY_PLACES, QUANTITY_PLACES
from portal.jobs.models import Job
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.models import Versioned, one_current_row


class Market(models.TextChoices):
    RTD = "RTD", "Five-minute (RTD)"
    FMM = "FMM", "Fifteen-minute (FMM)"
    HASP = "HASP", "Hour-ahead, advisory (HASP)"
    DAM = "DAM", "Day-ahead (DAM)"


PRICE_STEPS: dict[str, timedelta] = {
    Market.RTD: markettime.FIVE_MINUTES,
    Market.FMM: markettime.INTERVAL,
    Market.HASP: markettime.INTERVAL,
    Market.DAM: markettime.HOUR,
}


class Price(Versioned):
    node = models.CharField(max_length=100)
    tie = models.CharField(max_length=100, blank=True, help_text="If the node has a price per tie.")
    market = models.CharField(max_length=4, choices=Market)
    interval_start = models.DateTimeField()
    lmp = FixedPointField(places=INPUT_PLACES)

    class Meta:
        constraints = [
            one_current_row("interval_start", "node", "market", "tie", name="one_current_price")
        ]
        indexes = [models.Index(fields=["node", "interval_start"])]


class Demand(Versioned):
    """Measured demand in one interval."""

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    interval_start = models.DateTimeField()
    # Two more places than an input, so that a quarter of an hourly figure is exact.
    demand_mwh = FixedPointField(places=INPUT_PLACES + 2)
    contract_mwh = FixedPointField(places=INPUT_PLACES + 2)

    class Meta:
        constraints = [one_current_row("interval_start", "sc", name="one_current_demand")]


class StatementQuerySet(ScopedQuerySet["Statement"]):
    def newest(self) -> "StatementQuerySet":
        later = Statement.objects.filter(
            sc=models.OuterRef("sc"),
            trade_date=models.OuterRef("trade_date"),
            rules=models.OuterRef("rules"),
            version__gt=models.OuterRef("version"),
        )
        return self.filter(~models.Exists(later))


class Statement(AppendOnly):
    """One SC's charges for a trade date. Totals are sums of the lines that have an amount."""

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    trade_date = models.DateField()
    rules = models.CharField(max_length=50)
    version = models.PositiveIntegerField()
    created_at = models.DateTimeField(default=timezone.now)

    # With these three, the inputs can be read again exactly as this statement saw them.
    revision = models.PositiveBigIntegerField()
    parameters = models.JSONField()
    ties = models.JSONField()
    digests = models.JSONField(help_text="A hash of each kind of input, and of the lines.")
    changed = models.JSONField(help_text="The kinds of input that differ from the last version.")
    provisional = models.JSONField(help_text="The reasons, if it is.")

    line_count = models.PositiveIntegerField()
    incomplete_count = models.PositiveIntegerField()
    waiting_count = models.PositiveIntegerField(help_text="Lines on which any amount is missing.")
    deviation_mwh = FixedPointField(places=QUANTITY_PLACES)
    deviation_amount = FixedPointField(places=MONEY_PLACES)

    objects = StatementQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["trade_date", "sc", "rules", "version"], name="one_statement_version"
            )
        ]

    def __str__(self) -> str:
        return f"{self.sc_id} {self.trade_date} version {self.version}"


class LineQuerySet(ScopedQuerySet["Line"]):
    sc_path = "statement__sc"


class Line(AppendOnly):
    """One market ID, contract and interval. An empty amount is missing or does not apply."""

    statement = models.ForeignKey(Statement, models.PROTECT, related_name="lines")
    market_id = models.CharField(max_length=100)
    contract = models.CharField(max_length=100)
    interval_start = models.DateTimeField()
    intertie = models.CharField(max_length=100, blank=True)
    direction = models.CharField(max_length=6, blank=True)
    status = models.CharField(max_length=10)
    waits_for = models.CharField(max_length=100, blank=True)

    reference_mw = FixedPointField(places=QUANTITY_PLACES, null=True)
    tagged_mw = FixedPointField(places=QUANTITY_PLACES)
    final_mw = FixedPointField(places=QUANTITY_PLACES)
    binding_mw = FixedPointField(places=QUANTITY_PLACES, null=True)
    deviation_mwh = FixedPointField(places=QUANTITY_PLACES, null=True)
    deviation_amount = FixedPointField(places=MONEY_PLACES, null=True)
    potential_amount = FixedPointField(places=MONEY_PLACES, null=True)
    fmm_mwh = FixedPointField(places=QUANTITY_PLACES, null=True)
    fmm_amount = FixedPointField(places=MONEY_PLACES, null=True)
    adjustment_mwh = FixedPointField(places=QUANTITY_PLACES, null=True)
    adjustment_amount = FixedPointField(places=MONEY_PLACES, null=True)
    reversal_mwh = FixedPointField(places=QUANTITY_PLACES, null=True)
    reversal_amount = FixedPointField(places=MONEY_PLACES, null=True)

    objects = LineQuerySet.as_manager()

    @property
    def position(self) -> markettime.Position:
        return markettime.position(self.interval_start)


class Run(models.Model):
    class Trigger(models.TextChoices):
        NIGHTLY = "nightly"
        COMMAND = "command", "Command line"
        PORTAL = "portal"

    trigger = models.CharField(max_length=10, choices=Trigger)
    rules = models.CharField(max_length=50)
    started_at = models.DateTimeField(default=timezone.now)
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )
    revision = models.PositiveBigIntegerField(help_text="The latest when it was planned.")
    nightly_for = models.DateField(null=True, unique=True, help_text="A nightly run's yesterday.")


class RunItem(models.Model):
    """One SC and trade date of a run. Its job holds its state."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="items")
    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+")
    trade_date = models.DateField()
    job = models.OneToOneField(Job, models.PROTECT, related_name="run_item")
    statement = models.ForeignKey(Statement, models.PROTECT, null=True, related_name="+")
    wrote_statement = models.BooleanField(default=False)

    objects = ScopedQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["run", "trade_date", "sc"], name="one_item_per_day")
        ]
