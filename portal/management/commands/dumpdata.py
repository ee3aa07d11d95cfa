from typing import Any

from django.core.management.commands import dumpdata

from portal.management import dumps
from portal.management.base import TielineCommand


class Command(TielineCommand, dumpdata.Command):
    help = "Write rows as a fixture that `loaddata` reads. Unlike a backup, it holds no uploads."

    def handle(self, *app_labels: str, **options: Any) -> None:
        dumps.use_exact_formats()
        if not app_labels:
            options["exclude"] = [*options["exclude"], *dumps.MADE_BY_MIGRATING]
        super().handle(*app_labels, **options)
