"""Revisions, the dates that each touches, and the base classes of rows that keep a history."""

from collections.abc import Iterable
from typing import Self
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone

from portal.accounts.scoping import Row, ScopedQuerySet
from portal.db.fields import SlotsField


class Revision(models.Model):
    """One change to the inputs: a loaded file, an approval, a tag or an administrator's edit."""

    at = models.DateTimeField(default=timezone.now)
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    source = models.TextField()
    token = models.UUIDField(default=uuid4, help_text="For caches: a rollback may free its ID.")
    in_master_file = models.BooleanField(default=False)

    class Meta:
        indexes = [
            models.Index(fields=["id"], condition=Q(in_master_file=True), name="in_master_file")
        ]

    @property
    def supplier(self) -> str:
        """Who made it, in words that any SC may be shown."""
        if self.actor is None or self.actor.is_admin:
            return "an administrator"
        return "a dispatcher" if self.actor.sees_every_sc else "the SC itself"

    def alters_master_file(self) -> None:
        """Call this after each write to the Master File, or the next read may come from a cache."""
        self.token, self.in_master_file = uuid4(), True
        self.save(update_fields=["token", "in_master_file"])


class Touch(models.Model):
    """Trade dates whose settlement a revision may change."""

    class Scope(models.TextChoices):
        SC = "sc", "One SC's statements"
        NODE = "node", "Statements priced at one node"
        MARKET = "market", "Every statement"
        DEMAND = "demand", "The allocation alone"

    revision = models.ForeignKey(Revision, models.CASCADE, related_name="touches")
    scope = models.CharField(max_length=6, choices=Scope)
    name = models.CharField(max_length=100, blank=True, help_text="The SC or the node.")
    first_date = models.DateField()
    last_date = models.DateField()

    @classmethod
    def scopes_of(cls, sc: str, nodes: Iterable[str]) -> list[tuple[str, str]]:
        """Each scope and name that bears on an SC's statement which is priced at these nodes."""
        at_nodes = ((cls.Scope.NODE, node) for node in nodes)
        return [(cls.Scope.MARKET, ""), (cls.Scope.SC, sc), *at_nodes]


class VersionedQuerySet(ScopedQuerySet[Row]):
    """Rows with a history. Use ``current`` or ``as_of``, or replaced rows are included too."""

    def current(self) -> Self:
        return self.filter(replaced_in=None)

    def as_of(self, revision: int | None) -> Self:
        """The rows in force after a revision. ``None`` means now."""
        if revision is None:
            return self.current()
        return self.filter(
            Q(replaced_in=None) | Q(replaced_in__gt=revision), added_in__lte=revision
        )


class Versioned(models.Model):
    """A row that is never overwritten: a correction adds a new row and marks this one replaced."""

    added_in = models.ForeignKey(Revision, models.PROTECT, related_name="+", db_index=False)
    replaced_in = models.ForeignKey(
        Revision, models.PROTECT, related_name="+", db_index=False, null=True
    )

    objects = VersionedQuerySet.as_manager()

    class Meta:
        abstract = True


class Series(Versioned):
    """One trade date's values for one key, such as a node's prices, with a slot per interval."""

    trade_date = models.DateField()
    slots = SlotsField()

    class Meta:
        abstract = True


def one_current_row(*key: str, name: str) -> models.UniqueConstraint:
    """A constraint that each key has one row in force, however many have been replaced."""
    return models.UniqueConstraint(fields=key, condition=Q(replaced_in=None), name=name)
