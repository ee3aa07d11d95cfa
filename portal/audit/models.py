"""The audit log's table."""

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils import timezone

from portal.db.appendonly import AppendOnly


class Entry(AppendOnly):
    """One thing that someone did. Its action is a thing, a dot and a deed, such as "file.load"."""

    at = models.DateTimeField(default=timezone.now, db_index=True)
    actor = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        related_name="+",
        help_text="Empty for the command line and for scheduled work.",
    )
    action = models.CharField(max_length=50)
    subject = models.TextField()
    sc = models.CharField(max_length=100, blank=True)
    before = models.JSONField(null=True, encoder=DjangoJSONEncoder)
    after = models.JSONField(null=True, encoder=DjangoJSONEncoder)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["action"])]

    def changes(self) -> list[tuple[str, object, object]]:
        """Each field that differs, with its value before and after."""
        before, after = self.before or {}, self.after or {}
        pairs = ((name, before.get(name), after.get(name)) for name in sorted(before | after))
        return [(name, old, new) for name, old, new in pairs if old != new]
