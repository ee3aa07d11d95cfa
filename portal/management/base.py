"""What every Tieline command shares."""

from argparse import ArgumentTypeError
from collections.abc import Iterable
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError, CommandParser
from django.db import OperationalError
from kombu.exceptions import OperationalError as BrokerError

from portal import disk
from portal.db import locks
from portal.db.setup import migrate_if_needed
from portal.files import cells, times
from portal.imports.loading import Outcome
from portal.management import streams
from portal.markettime import DateRange

_SHOWN = 100


class TielineCommand(BaseCommand):
    """Migrates on first use, and reports what a user can mend without a traceback."""

    requires_system_checks = []

    def run_from_argv(self, argv: list[str]) -> None:
        streams.use_utf8()
        try:
            super().run_from_argv(argv)
        finally:
            streams.flush_or_discard()

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            self.prepare(**options)
            output = super().execute(*args, **options)
            self.stdout.flush()  # A short output meets a full disk only now.
        except KeyboardInterrupt:
            raise CommandError("Interrupted.", returncode=130) from None
        except BrokenPipeError:  # The reader, such as `head`, has seen enough.
            return None
        except Exception as error:
            if reason := _reason(error):
                raise CommandError(reason) from error
            raise
        return output

    def prepare(self, **options: Any) -> None:
        migrate_if_needed()

    def report(self, outcomes: Iterable[Outcome], *, verbosity: int) -> int:
        """Say what became of each file, and return the number that were refused."""
        refused = 0
        for outcome in outcomes:
            refused += bool(outcome.problems)
            lines = [*outcome.problems, *(f"note: {note}" for note in outcome.notes)]
            for line in shortened(lines, verbosity=verbosity):
                self.stderr.write(f"{outcome.name}: {line}")
            for kind, tally in outcome.tallies.items():
                self.stdout.write(f"{outcome.name}: {kind}: {tally}")
            if outcome.effect:
                for line in shortened(outcome.effect.lines(), verbosity=verbosity):
                    self.stdout.write(f"{outcome.name}: {line}")
        return refused


def _reason(error: Exception) -> str | None:
    """Words for a fault that a user can mend. A command's own error has them already."""
    if isinstance(error, CommandError):
        return None
    if disk.is_full(error):
        return f"{disk.FULL} Make room, and run this again."
    if isinstance(error, ValidationError):
        return " ".join(error.messages)
    if locks.is_timeout(error):
        return str(locks.BusyError().message)
    if isinstance(error, OperationalError):
        return f"The database cannot be used: {error}"
    if isinstance(error, BrokerError):
        return f"Redis does not answer at REDIS_URL: {error}"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return None


def shortened(lines: Iterable[str], *, verbosity: int) -> list[str]:
    every = list(lines)
    if verbosity > 1 or len(every) <= _SHOWN:
        return every
    return [*every[:_SHOWN], f"and {len(every) - _SHOWN:,} more, which -v 2 shows"]


def add_date_range(parser: CommandParser) -> None:
    parser.add_argument("--from", dest="first", type=_date, required=True, metavar="DATE")
    parser.add_argument("--to", dest="last", type=_date, metavar="DATE", help="default: --from")


def date_range(options: dict[str, Any]) -> DateRange:
    dates = DateRange(options["first"], options["last"] or options["first"])
    if not dates:
        raise CommandError(f"--to {dates.last} is before --from {dates.first}.")
    return dates


def _date(text: str) -> date:
    try:
        return times.day(text, cells.Style())
    except ValueError as expected:
        raise ArgumentTypeError(f"found {text!r}; expected {expected}") from expected
