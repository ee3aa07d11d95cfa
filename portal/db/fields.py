"""Model fields that hold exact decimals, and a whole trade date's values."""

import ast
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any

from django.core.exceptions import ValidationError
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
        if value is None:
            return None
        with suppress(InvalidOperation):
            # Through text, so that a fixture's 1.005 is not the float just below it.
            number = Decimal(str(value))
            if number.is_finite():
                return number
        raise ValidationError(f"Found {value!r}; expected a number.", code="invalid")

    def get_prep_value(self, value: Any) -> int | None:
        return None if value is None else exact.units(value, self.places)


class SlotsField(models.Field):
    """A tuple with one line of text for each interval of a trade date. Blank means absent.

    Days are always read and written whole, so a row per interval would cost a hundred times the
    rows and buy nothing. docs/data-model.md gives the layout of each kind of slot.
    """

    def db_type(self, connection: Any) -> str:
        return "text"

    def from_db_value(self, value: str | None, *args: Any) -> tuple[str, ...] | None:
        return None if value is None else tuple(value.split("\n"))

    def value_to_string(self, obj: models.Model) -> str:
        """For dumps. The stored text would not do, as XML readers strip its outer blank slots."""
        return repr(tuple(self.value_from_object(obj)))

    def to_python(self, value: Any) -> tuple[str, ...]:
        """From a sequence of slots, or from the text that ``value_to_string`` gives."""
        slots = value
        if isinstance(value, str):
            with suppress(SyntaxError, ValueError, TypeError):
                slots = ast.literal_eval(value)
        if not isinstance(slots, tuple | list) or not all(map(_is_slot, slots)):
            raise ValidationError("Expected a list of slots, each a line of text.", code="invalid")
        return tuple(slots)

    def get_prep_value(self, value: Any) -> str:
        # Joining a text would make a slot of each of its characters.
        return "\n".join(self.to_python(value) if isinstance(value, str) else value)


def _is_slot(value: object) -> bool:
    return isinstance(value, str) and "\n" not in value
