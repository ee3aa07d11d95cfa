from django.conf import settings
from django.db import models

from portal.accounts.scoping import ScopedQuerySet
from portal.db.fields import FixedPointField
from portal.exact import MONEY_PLACES
from portal.masterfile.models import SchedulingCoordinator


class Mark(models.Model):
    """An SC's view of one difference from CAISO's bill. It lapses if either amount changes."""

    class Stance(models.TextChoices):
        ACCEPTED = "accepted"
        DISPUTED = "disputed"

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    market_id = models.CharField(max_length=100)
    interval_start = models.DateTimeField()
    stance = models.CharField(max_length=10, choices=Stance)
    note = models.TextField(blank=True)
    billed_amount = FixedPointField(places=MONEY_PLACES, null=True)
    computed_amount = FixedPointField(places=MONEY_PLACES, null=True)
    marked_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")

    objects = ScopedQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["sc", "interval_start", "market_id"], name="one_mark")
        ]
