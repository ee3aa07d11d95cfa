"""Django's ``loaddata``, for the exact formats that Tieline's ``dumpdata`` writes."""

from typing import Any

from django.core.management.base import CommandError
from django.core.management.commands import loaddata
from django.core.serializers.base import DeserializationError
from django.db import IntegrityError

from portal.management import dumps
from portal.management.base import TielineCommand


class Command(TielineCommand, loaddata.Command):
    help = "Load fixtures that `dumpdata` wrote. All their rows are stored, or none."

    def handle(self, *fixture_labels: str, **options: Any) -> None:
        dumps.use_exact_formats()
        options["exclude"] = [*options["exclude"], *dumps.MADE_BY_MIGRATING]
        try:
            super().handle(*fixture_labels, **options)
        except DeserializationError as error:
            raise CommandError(f"{error}\nNothing was stored.") from error
        except IntegrityError as error:
            advice = "Nothing was stored. Load a whole dump into a new, empty database."
            raise CommandError(f"{error}\n{advice}") from error
