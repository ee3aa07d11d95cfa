"""What settlement needs beside awards and tags: prices, measured demand and CAISO's bills.

Each row holds one trade date, with a slot of text for each interval.
"""

from datetime import timedelta

from django.db import models

from portal import markettime
from portal.feeds.models import Feed
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.models import Series, one_current_row


class Market(models.TextChoices):
    """The CAISO market runs that each publish a price."""

    RTD = "RTD", "Five-minute (RTD)"
    FMM = "FMM", "Fifteen-minute (FMM)"
    HASP = "HASP", "Hour-ahead, advisory (HASP)"
    DAM = "DAM", "Day-ahead (DAM)"


# How long one price lasts in each market.
PRICE_STEPS: dict[str, timedelta] = {
    Market.RTD: markettime.FIVE_MINUTES,
    Market.FMM: markettime.INTERVAL,
    Market.HASP: markettime.INTERVAL,
    Market.DAM: markettime.HOUR,
}


class Price(Series):
    """A node's LMPs in one market. There is a slot for each of that market's own intervals."""

    FEED = Feed.PRICES
    KEY = ("trade_date", "node", "market", "tie")

    node = models.CharField(max_length=100)
    market = models.CharField(max_length=4, choices=Market)
    tie = models.CharField(max_length=100, blank=True, help_text="If the node has a price per tie.")

    class Meta:
        constraints = [
            one_current_row("trade_date", "node", "market", "tie", name="one_current_price")
        ]
        indexes = [models.Index(fields=["node", "trade_date"])]


class Demand(Series):
    """An SC's measured demand, in proportion to which the collected charges are paid back out.

    A slot holds the MWh, and the part of them that was served under existing contracts and
    ownership rights (ETCs and TORs). ``formulas.sums`` reads it.
    """

    KEY = ("trade_date", "sc")

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)

    class Meta:
        constraints = [one_current_row("trade_date", "sc", name="one_current_demand")]


class Bill(Series):
    """What CAISO billed an SC for one market ID.

    A slot holds the dollars, and whether they are a quarter of an hourly amount. ``formulas.sums``
    reads it.
    """

    KEY = ("trade_date", "sc", "market_id")

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    market_id = models.CharField(max_length=100)

    class Meta:
        constraints = [one_current_row("trade_date", "sc", "market_id", name="one_current_bill")]
