from typing import Any

from django.db import migrations


def note_present_scs(apps: Any, schema_editor: Any) -> None:
    """An earlier file could be about any SC that its sender has."""
    uploads = apps.get_model("imports", "Upload").objects
    senders = apps.get_model("accounts", "User").objects.filter(pk__in=uploads.values("sender"))
    for sender in senders.exclude(role="admin"):
        codes = sorted(sender.scs.values_list("pk", flat=True))
        uploads.filter(sender=sender).update(sender_scs="\n".join(codes))


class Migration(migrations.Migration):
    dependencies = [("accounts", "0003_inbox_users"), ("imports", "0005_bundles")]

    operations = [migrations.RunPython(note_present_scs, migrations.RunPython.noop)]
