"""Django's ``dumpdata``, changed so that ``loaddata`` gets back exactly what was stored."""

import bz2
import codecs
import gzip
import lzma
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.management.base import OutputWrapper
from django.core.management.commands import dumpdata

from portal import disk
from portal.management import dumps
from portal.management.base import TielineCommand

_COMPRESSORS: dict[str, Any] = {
    ".bz2": bz2.open,
    ".gz": gzip.open,
    ".lzma": partial(lzma.open, format=lzma.FORMAT_ALONE),
    ".xz": lzma.open,
}


class Command(TielineCommand, dumpdata.Command):
    help = "Write rows as a fixture that `loaddata` reads. Unlike a backup, it holds no uploads."

    def handle(self, *app_labels: str, **options: Any) -> None:
        dumps.use_exact_formats()
        if not app_labels:
            options["exclude"] = [*options["exclude"], *dumps.MADE_BY_MIGRATING]
        # An unmanaged model is a view, whose rows cannot be loaded back.
        views = [model._meta.label for model in apps.get_models() if not model._meta.managed]
        options["exclude"] = [*options["exclude"], *views]
        path = Path(options["output"] or "").resolve()
        is_special_file = path.exists() and not path.is_file()  # It may be a pipe or a device.
        if not options["output"] or is_special_file or path.suffix == ".zip":
            super().handle(*app_labels, **options)
        else:
            self._dump_to_file(path, *app_labels, **options)

    def _dump_to_file(self, path: Path, /, *app_labels: str, **options: Any) -> None:
        """Django would write it in the system's code page, and leave a part of it on failure."""
        compressor = _COMPRESSORS.get(path.suffix)
        with (
            disk.whole_file(path) as file,
            compressor(file, "wb") if compressor else nullcontext(file) as target,
        ):
            usual_stdout = self.stdout
            text = codecs.getwriter("utf-8")(target)
            self.stdout = OutputWrapper(text)  # type: ignore[arg-type]
            try:
                super().handle(*app_labels, **options | {"output": None})
            finally:
                self.stdout = usual_stdout
