from django.db import models

from portal.db.fields import FixedPointField
from portal.exact import INPUT_PLACES
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.models import Versioned, one_current_row


class Award(Versioned):
    """One interval's award. ``rules.awards.Award`` is the same, as a plain value."""

    KEY = ("sc", "market_id", "product", "contract", "interval_start")

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    market_id = models.CharField(max_length=100)
    product = models.CharField(max_length=4)
    contract = models.CharField(max_length=100)
    interval_start = models.DateTimeField()
    trade_date = models.DateField()
    bid_option = models.CharField(max_length=20)
    intertie = models.CharField(max_length=100, blank=True)
    direction = models.CharField(max_length=6, blank=True)
    priority = models.CharField(max_length=6, blank=True)
    da_mw = FixedPointField(places=INPUT_PLACES, null=True)
    hasp_mw = FixedPointField(places=INPUT_PLACES, null=True)
    ads_mw = FixedPointField(places=INPUT_PLACES, null=True)
    fmm_mw = FixedPointField(places=INPUT_PLACES, null=True)
    dispatch_mw = FixedPointField(places=INPUT_PLACES, null=True)
    decline_reason = models.CharField(max_length=30, blank=True)

    class Meta:
        constraints = [
            one_current_row(
                "market_id", "interval_start", "sc", "product", "contract", name="one_current_award"
            )
        ]
        indexes = [models.Index(fields=["sc", "trade_date"])]


class Tag(Versioned):
    """A tag with all its changes. The other fields repeat parts of ``document``, for searching."""

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    tag_id = models.CharField(max_length=100)
    first_date = models.DateField()
    last_date = models.DateField()
    names = models.TextField(help_text="Its points and market IDs, one to a line.")
    document = models.JSONField()

    class Meta:
        constraints = [one_current_row("tag_id", "sc", name="one_current_tag")]
        indexes = [models.Index(fields=["sc", "last_date"])]


class Verdict(Versioned):
    """What the rule book made of a tag. It is replaced whenever an input changes the answer."""

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    tag = models.ForeignKey(Tag, models.PROTECT, related_name="verdicts")
    verdict = models.CharField(max_length=10)
    counts = models.BooleanField()
    legs = models.JSONField()
    findings = models.JSONField()

    class Meta:
        constraints = [one_current_row("tag", name="one_current_verdict")]

    def __str__(self) -> str:
        return self.verdict
