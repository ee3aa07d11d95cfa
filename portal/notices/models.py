"""Notices to users, and the channels that get an SC's warnings."""

from django.conf import settings
from django.db import models
from django.utils import timezone


class Notice(models.Model):
    """A message to one user, which the portal lists and may also have sent by mail."""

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


class Channel(models.Model):
    """A chat room, a pager or a webhook that gets one SC's warnings."""

    sc = models.ForeignKey(
        "masterfile.SchedulingCoordinator", models.CASCADE, related_name="+", verbose_name="SC"
    )
    name = models.CharField(max_length=60)
    url = models.TextField(
        "URL", help_text="An Apprise URL. It holds secrets, so it is never shown."
    )
    service = models.CharField(max_length=100, help_text="What Apprise calls that kind of URL.")
    tried_at = models.DateTimeField(null=True, help_text="When a message was last sent or tried.")
    error = models.TextField(blank=True, help_text="Why that one failed, if it did.")

    class Meta:
        ordering = ["sc", "name"]
        constraints = [models.UniqueConstraint(fields=["sc", "name"], name="one_channel_name")]

    def __str__(self) -> str:
        return self.name

    @property
    def state(self) -> str:
        if self.tried_at is None:
            return "untried"
        return "failed" if self.error else "delivered"
