from typing import NamedTuple
from uuid import UUID

from portal.revisions.models import Revision


class Stamp(NamedTuple):
    """A revision's number. With its token, it is a safe key for a cache of the inputs."""

    number: int = 0
    token: UUID | None = None


def latest_revision() -> Stamp:
    """Revisions commit in order, so reading as of this one gives a consistent view."""
    return Stamp(*Revision.objects.order_by("-pk").values_list("pk", "token").first() or ())
