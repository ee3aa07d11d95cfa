"""Uploaded files, and what is remembered about how to read a source's files."""

from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Self
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.utils import timezone

from portal.effects.values import Effect
from portal.files.options import Options
from portal.jobs.models import Job

if TYPE_CHECKING:
    from portal.accounts.models import User


class UploadQuerySet(models.QuerySet["Upload"]):
    def visible_to(self, user: "User") -> Self:
        """A file may hold rows of several SCs, so only its sender and administrators see it.

        Its sender loses it on leaving any SC that it could be about. One from an SC's inbox counts
        as sent by each of that SC's schedulers.
        """
        if user.is_admin:
            return self.all()
        user_scs = set(user.scs.values_list("code", flat=True))
        # Each distinct value of ``sender_scs`` is a list of the SCs that the user had at some time.
        sc_lists = self.filter(sender=user).values_list("sender_scs", flat=True).distinct()
        still_held = [scs for scs in sc_lists.order_by() if user_scs.issuperset(scs.splitlines())]
        sent_by_user = models.Q(sender=user, sender_scs__in=still_held)
        from_inbox = models.Q(sender=None)
        return self.filter(sent_by_user | from_inbox, sc__in=user_scs)

    def waiting_with(self, upload: "Upload") -> Self:
        """The upload's bundle, until any of that is loaded. After that, each file stands alone."""
        if not upload.bundle:
            return self.none()
        bundle = self.filter(bundle=upload.bundle)
        if bundle.filter(state=Upload.State.LOADED).exists():
            return self.none()
        return bundle

    def in_hand(self) -> Self:
        """Files that were taken from the inbox and are not yet put away, in loading order."""
        return self.filter(signature__isnull=False).order_by("pk")


class Upload(models.Model):
    """A file from the portal, the API or the inbox. It is kept as it came."""

    class State(models.TextChoices):
        CHECKING = "checking"
        READY = "ready", "Ready to load"
        LOADING = "loading"
        LOADED = "loaded"
        REFUSED = "refused"

    sender = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )
    sc = models.CharField("SC", max_length=100, blank=True, help_text="Whose headers it uses.")
    sender_scs = models.TextField(blank=True, help_text="Those it was read for, one to a line.")
    bundle = models.PositiveBigIntegerField(
        null=True, db_index=True, help_text="The ID of the first file that was sent with it."
    )
    name = models.CharField(max_length=255)
    size = models.PositiveBigIntegerField()
    stored_as = models.UUIDField(default=uuid4)
    sent_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=10, choices=State, default=State.CHECKING)
    started_at = models.DateTimeField(
        default=timezone.now, help_text="Of its check or its load. Its tags take this time."
    )
    mappings = models.JSONField(default=dict, help_text="The headers that its preview used.")
    options = models.JSONField(default=dict, help_text="What its sender says that it leaves open.")
    job = models.ForeignKey(Job, models.PROTECT, null=True, related_name="+")
    tallies = models.JSONField(default=dict, help_text="By kind: added, corrected and unchanged.")
    notes = models.JSONField(default=list)
    problems = models.JSONField(default=list)
    effect = models.JSONField(null=True, help_text="What it does to settled days, if anything.")
    revisions = models.JSONField(default=list, help_text="Those that loading it wrote.")
    headers = models.JSONField(default=list, help_text="Its header row, if it can be mapped.")

    # These are for a file from the inbox, which has no sender.
    inbox_path = models.TextField(blank=True, help_text="Where it was found in the inbox.")
    signature = models.CharField(  # noqa: DJ001
        max_length=64, null=True, unique=True, help_text="Tells the file again, until it is moved."
    )
    kinds = models.JSONField(default=list, help_text="What it seems to hold, for ordering.")
    attempts = models.PositiveSmallIntegerField(default=0)

    objects = UploadQuerySet.as_manager()

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> Path:
        return Path(settings.UPLOADS) / self.stored_as.hex

    @property
    def origin(self) -> str:
        """Its sender's address, or its folder of the inbox."""
        if self.sender:
            return self.sender.email
        return PurePosixPath("inbox", self.inbox_path).parent.as_posix()

    @property
    def given(self) -> Options:
        """The options that its sender gave with it."""
        return Options(**self.options)

    @property
    def on_settled_days(self) -> Effect | None:
        return Effect.model_validate(self.effect) if self.effect else None

    @property
    def is_open(self) -> bool:
        """Whether it can still be read in another way."""
        return self.state in {self.State.READY, self.State.REFUSED}

    @property
    def is_busy(self) -> bool:
        return self.state in {self.State.CHECKING, self.State.LOADING}


class RememberedHeaders(models.Model):
    """What a vendor's headers mean in one kind of file, for one SC or for administrators."""

    sc = models.CharField(max_length=100, blank=True)
    kind = models.CharField(max_length=30)
    mapping = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["sc", "kind"], name="one_mapping")]


class SavedSettingsQuerySet(models.QuerySet["SavedSettings"]):
    def visible_to(self, user: "User") -> Self:
        return self.all() if user.is_admin else self.filter(sc__in=user.scs.values("code"))


class SavedSettings(models.Model):
    """What one source's files lack or leave open, for one SC or for administrators."""

    sc = models.CharField("SC", max_length=100, blank=True)
    name = models.CharField(max_length=60)
    options = models.JSONField()

    objects = SavedSettingsQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["sc", "name"], name="one_saved_settings")]

    def __str__(self) -> str:
        return self.name

    @property
    def value(self) -> Options:
        return Options(**self.options)
