from collections.abc import Mapping
from typing import Any

from portal.accounts.models import User
from portal.audit.models import Entry


def record(
    *,
    actor: User | None,
    action: str,
    subject: object,
    sc: str = "",
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
) -> None:
    """Call this in the transaction that makes the change, so that both stand or neither does."""
    Entry.objects.create(
        actor=actor, action=action, subject=str(subject), sc=sc, before=before, after=after
    )
