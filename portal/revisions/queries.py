from django.db.models import Max

from portal.revisions.models import Revision


def latest_revision() -> int:
    """Revisions commit in order, so reading as of this number gives a consistent view."""
    return Revision.objects.aggregate(latest=Max("pk"))["latest"] or 0
