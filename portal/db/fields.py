"""Model fields that hold exact decimals, and a whole trade date's values."""

from decimal import Decimal
from typing import Any

from django.db import models

from portal import exact


class FixedPointField(models.Field):
    """A ``Decimal`` kept as a whole number of its smallest unit, such as cents.

    SQLite would keep a ``DecimalField`` as a float, and sum it as one.
    """

    def __init__(self, *args: Any, places: int, **kwargs: Any) -> None:
        self.places = places
        super().__init__(*args, **kwargs)

    def deconstruct(self) -> Any:
        name, path, args, kwargs = super().deconstruct()
        return name, path, args, {**kwargs, "places": self.places}

    def db_type(self, connection: Any) -> str:
        return "bigint"

    def from_db_value(self, value: int | None, *args: Any) -> Decimal | None:
        return None if value is None else exact.from_units(value, self.places)

    def to_python(self, value: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> int | None:
        return None if value is None else exact.units(value, self.places)


class SlotsField(models.Field):
    """A tuple with one line of text for each interval of a trade date. Blank means absent.

    Days are always read and written whole, so a row per interval would cost a hundred times the
    rows and buy nothing. docs/architecture.md gives the layout of each kind of slot.
    """

    def db_type(self, connection: Any) -> str:
        return "text"

    def from_db_value(self, value: str | None, *args: Any) -> tuple[str, ...] | None:
        return None if value is None else tuple(value.split("\n"))

    def to_python(self, value: Any) -> tuple[str, ...]:
        return tuple(value)

    def get_prep_value(self, value: Any) -> str:
        return "\n".join(value)
