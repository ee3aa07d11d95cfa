from typing import Any

from django.apps import apps
from django.core.management.commands import dumpdata

from portal.management import dumps
from portal.management.base import TielineCommand


class Command(TielineCommand, dumpdata.Command):
    help = "Write rows as a fixture that `loaddata` reads. Unlike a backup, it holds no uploads."

    def handle(self, *app_labels: str, **options: Any) -> None:
        dumps.use_exact_formats()
        if not app_labels:
            options["exclude"] = [*options["exclude"], *dumps.MADE_BY_MIGRATING]
        # An unmanaged model is a view, whose rows cannot be loaded back.
        views = [model._meta.label for model in apps.get_models() if not model._meta.managed]
        options["exclude"] = [*options["exclude"], *views]
        super().handle(*app_labels, **options)
