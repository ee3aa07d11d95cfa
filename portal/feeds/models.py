"""When each feed last arrived, and how often it is expected."""

from django.db import models
from django.utils import timezone


class Feed(models.TextChoices):
    """A kind of data that a live desk needs to keep receiving."""

    AWARDS = "awards"
    TAGS = "tags"
    PRICES = "prices"  # The only one that has no SC.


class Arrival(models.Model):
    """When one SC last received a feed, even if what came changed nothing."""

    feed = models.CharField(max_length=10, choices=Feed)
    sc = models.CharField(max_length=100, blank=True, help_text="Blank for prices.")
    at = models.DateTimeField(null=True)
    is_reported = models.BooleanField(
        default=False, help_text="Whether a notice has said since then that it is overdue."
    )

    class Meta:
        constraints = [models.UniqueConstraint(fields=["feed", "sc"], name="one_arrival")]


class Expectation(models.Model):
    """How often an administrator says that a feed is due."""

    feed = models.CharField(max_length=10, choices=Feed)
    sc = models.CharField(
        "SC", max_length=100, blank=True, help_text="Blank: each SC that has no setting of its own."
    )
    minutes = models.PositiveIntegerField(help_text="0 means that it is never overdue.")
    set_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["feed", "sc"]
        constraints = [models.UniqueConstraint(fields=["feed", "sc"], name="one_expectation")]
