"""Awards, tags and their verdicts as they are stored. ``tagging.rules`` has them as values."""

from datetime import date
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from django.db import models

from portal.feeds.models import Feed
from portal.markettime import DateRange
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.models import Series, Versioned, one_current_row
from tagging.rules import awards, etag, versions
from tagging.rules.amendments import Amendments
from tagging.rules.book import CheckedTag
from tagging.rules.findings import Finding
from tagging.rules.legs import Leg


class Award(Series):
    """A trade date's awards for one market ID, product and contract. A slot holds ``Terms``."""

    FEED = Feed.AWARDS
    KEY = ("trade_date", "sc", "market_id", "product", "contract")

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    market_id = models.CharField(max_length=100)
    product = models.CharField(max_length=4)
    contract = models.CharField(max_length=100)

    class Meta:
        constraints = [
            one_current_row(
                "trade_date", "sc", "market_id", "product", "contract", name="one_current_award"
            )
        ]
        indexes = [
            models.Index(fields=["sc", "trade_date"]),
            models.Index(
                fields=["market_id", "trade_date"],
                condition=models.Q(replaced_in=None),
                name="current_awards_of_id",
            ),
            models.Index(
                fields=["sc", "market_id", "trade_date"],
                condition=models.Q(replaced_in=None),
                name="current_awards_of_sc",
            ),
        ]

    @cached_property
    def value(self) -> awards.Award:
        key = awards.Key(self.market_id, self.product, self.contract)
        return awards.Award(key, self.trade_date, self.slots)


class AdsRevision(models.Model):
    """The highest revision of an ADS batch that has been loaded for one of its instructions."""

    batch_uid = models.CharField(max_length=100)
    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    market_id = models.CharField(max_length=100)
    number = models.PositiveIntegerField()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["batch_uid", "sc", "market_id"], name="one_ads_revision"
            )
        ]


class TagValues(NamedTuple):
    """What a tag's row holds beside its key."""

    first_date: date
    last_date: date
    names: str
    is_dynamic: bool
    document: str
    amendments: dict[str, Any]

    @property
    def dates(self) -> DateRange:
        return DateRange(self.first_date, self.last_date)


class Tag(Versioned):
    """A tag with all its changes. The dates and names repeat parts of it, for searching."""

    FEED = Feed.TAGS

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    tag_id = models.CharField(max_length=100)
    first_date = models.DateField()
    last_date = models.DateField()
    names = models.TextField(help_text="Its points and market IDs, one to a line.")
    is_dynamic = models.BooleanField()
    document = models.TextField(help_text="The tag as JSON, with its amendments applied.")
    amendments = models.JSONField(help_text="What was done to it in the portal.")

    class Meta:
        constraints = [one_current_row("tag_id", "sc", name="one_current_tag")]
        indexes = [
            models.Index(fields=["sc", "last_date", "first_date"]),
            models.Index(fields=["last_date", "first_date"]),
            models.Index(fields=["sc", "tag_id"]),
        ]

    def __str__(self) -> str:
        return self.tag_id

    @property
    def value(self) -> etag.Tag:
        return parse_tag(self.document)

    @cached_property
    def amended(self) -> Amendments:
        return Amendments.model_validate(self.amendments)


class Verdict(Versioned):
    """What the rule book made of a tag. It is replaced whenever an input changes the answer."""

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    tag = models.ForeignKey(Tag, models.PROTECT, related_name="verdicts")
    verdict = models.CharField(max_length=10)
    counts = models.BooleanField()
    needs_dispatcher = models.BooleanField(help_text="It, or a change to it, awaits review.")
    legs = models.JSONField()
    findings = models.JSONField()
    rule_book = models.PositiveSmallIntegerField(
        default=versions.FIRST, help_text="The version of the rule book that gave it."
    )

    class Meta:
        constraints = [one_current_row("tag", name="one_current_verdict")]
        indexes = [
            models.Index(
                fields=["id"],
                condition=models.Q(needs_dispatcher=True, replaced_in=None),
                name="review_queue",
            )
        ]

    def __str__(self) -> str:
        return self.verdict

    @cached_property
    def checked(self) -> CheckedTag:
        return checked_tag(
            self.tag_id, self.tag.document, self.legs, self.findings, self.verdict, self.counts
        )


class Alert(models.Model):
    """That an SC has been warned of one hour's gap. It is kept only while the gap is open."""

    sc = models.ForeignKey(SchedulingCoordinator, models.CASCADE, related_name="+", db_index=False)
    hour = models.DateTimeField()
    market_id = models.TextField()
    product = models.TextField()
    contract = models.TextField()
    news = models.TextField(help_text="What it was told. Any other news gets a new warning.")
    remind_at = models.DateTimeField(null=True, help_text="Empty once no reminder is owed.")

    class Meta:
        indexes = [models.Index(fields=["sc", "hour"]), models.Index(fields=["remind_at"])]


@lru_cache(maxsize=4096)
def parse_tag(document: str) -> etag.Tag:
    """Pages that refresh themselves read the same few tags again and again."""
    return etag.Tag.model_validate_json(document)


def checked_tag(
    row_id: int, document: str, legs: list[dict], findings: list[dict], verdict: str, counts: bool
) -> CheckedTag:
    return CheckedTag(
        parse_tag(document),
        [Leg(**leg) for leg in legs],
        [Finding(**finding) for finding in findings],
        verdict,
        counts,
        document,
        row_id,
    )
