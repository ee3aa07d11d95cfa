"""Settings that are saved under a name, to be used again on the next file of the same source."""

import re

from django.core.exceptions import ValidationError
from django.db import transaction

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.files.options import NO_OPTIONS, Options
from portal.imports import choices, kinds
from portal.imports.models import SavedSettings

# A name is also that of a folder in the inbox, so it must be safe as one on any system.
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}")


def options_named(name: str, *, sc: str) -> Options:
    """One SC's saved settings. An empty SC means administrators, and an empty name none."""
    if not name:
        return NO_OPTIONS
    of_sc = SavedSettings.objects.filter(sc=sc)
    if saved := of_sc.filter(name=name).first():
        return saved.value
    names = ", ".join(of_sc.order_by("name").values_list("name", flat=True)) or "none"
    raise ValidationError(f"No settings are saved as {name!r}. Those that are: {names}.")


def save(name: str, options: Options, *, sc: str, actor: User | None) -> SavedSettings:
    """Save options under a name for an SC, in place of any that have that name."""
    if not _NAME.fullmatch(name):
        raise ValidationError("Name the settings with up to 60 letters, digits, _ and -.")
    choices.check(options, kinds.kinds_for(actor))
    with transaction.atomic():
        earlier = SavedSettings.objects.filter(sc=sc, name=name).first()
        saved, _ = SavedSettings.objects.update_or_create(
            sc=sc, name=name, defaults={"options": options.stored()}
        )
        audit.record(
            actor=actor,
            action="settings.save",
            subject=name,
            sc=sc,
            before=earlier.options if earlier else None,
            after=saved.options,
        )
    return saved


@transaction.atomic
def remove(saved: SavedSettings, *, actor: User) -> None:
    audit.record(
        actor=actor, action="settings.remove", subject=saved.name, sc=saved.sc, before=saved.options
    )
    saved.delete()
