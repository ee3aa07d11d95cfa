from django.conf import settings
from django.db import models
from django.utils import timezone


class Notice(models.Model):
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="notices", db_index=False
    )
    at = models.DateTimeField(default=timezone.now)
    subject = models.TextField()
    body = models.TextField(blank=True)
    link = models.TextField(blank=True)
    once = models.TextField(blank=True, help_text="A user gets one notice with each such key.")
    is_read = models.BooleanField(default=False)

    class Meta:
        ordering = ["-id"]
        indexes = [models.Index(fields=["user", "is_read"])]
        constraints = [
            models.UniqueConstraint(
                fields=["once", "user"], condition=~models.Q(once=""), name="one_notice_per_key"
            )
        ]

    def __str__(self) -> str:
        return self.subject
