"""Queries and rows that several endpoints share."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.utils import timezone
from rest_framework import serializers

from portal import markettime
from portal.api.base import DateField, Input, InstantField, MoneyField, NumberField
from portal.markettime import YEARS, DateRange

_ALL_DATES = DateRange(date(min(YEARS), 1, 1), date(max(YEARS), 12, 31))


class ScopeQuery(Input):
    sc = serializers.CharField(default="")
    rules = serializers.CharField(default="", help_text="Default: those in force.")


class RangeQuery(ScopeQuery):
    """Gives ``dates``. With none of the three, that is every date."""

    trade_date = DateField(default=None, help_text="One trade date. Or give `from` and `to`.")

    def get_fields(self) -> dict[str, Any]:
        # A field cannot be declared in the class with the name ``from``, which is a keyword.
        return super().get_fields() | {
            "from": DateField(default=None),
            "to": DateField(default=None),
        }

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        day, first, last = (attrs.pop(name) for name in ("trade_date", "from", "to"))
        if day:
            dates = markettime.one_day(day)
        else:
            dates = DateRange(first or _ALL_DATES.first, last or _ALL_DATES.last)
        if not dates:
            raise serializers.ValidationError({"to": "It is before `from`."})
        return attrs | {"dates": dates}


class MonthQuery(ScopeQuery):
    month = serializers.RegexField(
        r"^\d{4}-\d\d$", default="", help_text="Such as 2026-07. Default: this one."
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        month = attrs.pop("month")
        if month:
            day = DateField().to_internal_value(f"{month}-01")
        else:
            day = markettime.trade_date(timezone.now())
        return attrs | {"dates": markettime.month_of(day)}


def row_shape(name: str, columns: Iterable[str]) -> type[Input]:
    """A serializer with an export's columns, whose names tell their types."""
    return type(name, (Input,), {column: _field(column) for column in columns})


def _field(column: str) -> serializers.Field:
    if column.endswith("amount"):
        return MoneyField(allow_null=True)
    if column.endswith(("_mw", "_mwh", "lmp")):
        return NumberField(allow_null=True)
    counts = ("hour_ending", "interval", "version", "incomplete", "days")
    if column in counts or column.endswith("lines"):
        return serializers.IntegerField(allow_null=True)
    if column == "trade_date":
        return serializers.DateField()
    return InstantField() if column.endswith("_start") else serializers.CharField(allow_blank=True)
