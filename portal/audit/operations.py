"""Write to the audit log."""

from collections.abc import Mapping
from typing import Any

from django.utils import timezone

from portal.accounts.models import User
from portal.audit.models import Entry
from portal.db import bulk


def record(
    *,
    actor: User | None,
    action: str,
    subject: object,
    sc: str = "",
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
) -> None:
    """Log an action. Call it in the transaction that makes the change, so that both stand."""
    Entry.objects.create(
        actor=actor, action=action, subject=str(subject), sc=sc, before=before, after=after
    )


class Entries:
    """Entries that are gathered for one write, as a file of tags has thousands."""

    _FIELDS = ("at", "actor", "action", "subject", "sc", "before", "after")

    def __init__(self) -> None:
        self._rows: list[list[Any]] = []

    def add(
        self,
        *,
        actor: User | None,
        action: str,
        subject: object,
        sc: str = "",
        before: Mapping[str, Any] | None = None,
        after: Mapping[str, Any] | None = None,
    ) -> None:
        actor_id = actor.pk if actor else None
        row = (timezone.now(), actor_id, action, str(subject), sc, before, after)
        self._rows += bulk.adapted(Entry, self._FIELDS, [row])

    def write(self) -> None:
        if self._rows:
            bulk.insert_adapted(Entry, self._FIELDS, self._rows)
