"""What a sender can say that a file lacks or leaves open."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from enum import StrEnum, auto
from typing import Any


class Numbering(StrEnum):
    """How a table numbers its hours."""

    ENDING = auto()  # This is OASIS's way: spring has no HE3, and autumn's repeated hour is HE25.
    SEQUENCE = auto()  # The day's first hour is 1, and its last is 23, 24 or 25.
    BEGINNING = auto()  # The hours run from 0 to 23.


ROW_MINUTES = (5, 15, 60)


@dataclass(frozen=True)
class Options:
    """The sender's settings for a file. Each is blank when the file is to speak for itself."""

    kind: str = ""  # This is the slug of the kind that its tables are.
    # These are for the rows that give no value in a column, such as their SC. The value of
    # ``market`` also says which market's MW a column such as "MW" or "RT Award" holds.
    values: Mapping[str, str] = field(default_factory=dict)
    # This maps a header to the column that it means. A blank means to ignore it.
    columns: Mapping[str, str] = field(default_factory=dict)
    hours: str = ""  # This is a ``Numbering``.
    zone: str = ""
    minutes: int = 0  # A row lasts this long if it gives only its start, or an interval's number.

    def over(self, earlier: "Options") -> "Options":
        """These options, with the earlier ones where these are blank."""
        return Options(
            kind=self.kind or earlier.kind,
            values={**earlier.values, **self.values},
            columns={**earlier.columns, **self.columns},
            hours=self.hours or earlier.hours,
            zone=self.zone or earlier.zone,
            minutes=self.minutes or earlier.minutes,
        )

    def summary(self) -> str:
        """Describe them for people: ``sc ACME; hours sequence; MW is hasp_mw``."""
        settings = {
            **self.values,
            "kind": self.kind,
            "hours": self.hours,
            "zone": self.zone,
            "minutes": self.minutes,
        }
        parts = [f"{name} {value}" for name, value in settings.items() if value]
        parts += (f"{header} is {name or 'ignored'}" for header, name in self.columns.items())
        return "; ".join(parts)

    def stored(self) -> dict[str, Any]:
        """Return them as JSON, from which ``Options(**stored)`` makes it again."""
        return {name: value for name, value in asdict(self).items() if value}


NO_OPTIONS = Options()


def how_to_give(flag: str) -> str:
    """The end of a message that asks for an option."""
    return f"with {flag}, or in the file's settings on the Imports page"
