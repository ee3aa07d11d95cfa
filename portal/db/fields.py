"""Decimals that both databases store and sum exactly."""

from decimal import Decimal
from functools import lru_cache
from typing import Any

from django.db import models

from portal.exact import rounded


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

    def from_db_value(self, value: int | Decimal | None, *args: Any) -> Decimal | None:
        return None if value is None else _from_units(value, self.places)

    def to_python(self, value: Any) -> Decimal | None:
        return None if value is None else Decimal(value)

    def get_prep_value(self, value: Any) -> int | None:
        return None if value is None else int(rounded(value, self.places).scaleb(self.places))


@lru_cache(maxsize=65536)
def _from_units(units: int | Decimal, places: int) -> Decimal:
    return Decimal(units).scaleb(-places)
