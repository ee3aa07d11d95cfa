from typing import Self

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone

from portal.accounts.scoping import Row, ScopedQuerySet


class Revision(models.Model):
    """One change to the inputs: a loaded file, an approval or an administrator's edit."""

    at = models.DateTimeField(default=timezone.now)
    actor = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    source = models.TextField()


class Touch(models.Model):
    """Trade dates whose statements a revision may change, for one SC or, if empty, for all."""

    revision = models.ForeignKey(Revision, models.CASCADE, related_name="touches")
    sc = models.CharField(max_length=100, blank=True)
    first_date = models.DateField()
    last_date = models.DateField()


class VersionedQuerySet(ScopedQuerySet[Row]):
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


def one_current_row(*key: str, name: str) -> models.UniqueConstraint:
    return models.UniqueConstraint(fields=key, condition=Q(replaced_in=None), name=name)
