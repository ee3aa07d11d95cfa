"""Django's dump formats, changed so that every value comes back exactly as it was stored."""

from django.core import serializers

# Migrating makes these rows, with IDs that depend on the release that an installation began with.
# Nothing in Tieline refers to them.
MADE_BY_MIGRATING = ["contenttypes", "auth.permission"]


def use_exact_formats() -> None:
    for name in ("json", "jsonl", "xml"):
        serializers.register_serializer(name, f"{__name__}.{name}")
