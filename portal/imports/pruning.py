"""Forget the files that were sent and never loaded."""

from datetime import datetime

from django.conf import settings
from django.db import transaction

from portal.imports.models import Upload


def unconfirmed_uploads(*, now: datetime, limit: int) -> int:
    """Delete up to ``limit`` old uploads that never loaded, and return how many.

    Age counts from the last check, so a file that someone is still mapping is kept.
    """
    abandoned = Upload.objects.filter(
        state__in=[Upload.State.READY, Upload.State.REFUSED],
        signature=None,  # A file that is in hand from the inbox has one.
        started_at__lt=now - settings.UPLOAD_RETENTION,
    )
    if not abandoned.exists():  # On SQLite, even an empty transaction waits for the write lock.
        return 0
    with transaction.atomic():
        # The rows are locked, so that none is confirmed between being chosen and being deleted.
        uploads = list(abandoned.select_for_update().only("stored_as").order_by("pk")[:limit])
        Upload.objects.filter(pk__in=[upload.pk for upload in uploads]).delete()
    for upload in uploads:
        upload.path.unlink(missing_ok=True)
    return len(uploads)
