"""The one place that limits a query to the SCs that a user may see."""

from typing import TYPE_CHECKING, Self, TypeVar

from django.db import models

if TYPE_CHECKING:
    from portal.accounts.models import User

Row = TypeVar("Row", bound=models.Model, covariant=True)


class ScopedQuerySet(models.QuerySet[Row]):
    """Rows that each belong to an SC. ``sc_path`` is the lookup from a row to its SC."""

    sc_path = "sc"

    def visible_to(self, user: "User") -> Self:
        if user.sees_every_sc:
            return self.all()
        return self.filter(**{f"{self.sc_path}__in": user.scs.values("pk")})
