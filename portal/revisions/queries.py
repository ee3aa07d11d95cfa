from django.db.models import Max

from portal.revisions.models import Revision


def latest_revision() -> int:
    """Revisions commit in order, so reading as of this number gives a consistent view."""
    return Revision.objects.aggregate(latest=Max("pk"))["latest"] or 0


def latest_token() -> object:
    """A cache key for the inputs as they now stand."""
    return Revision.objects.order_by("-pk").values_list("token", flat=True).first()
