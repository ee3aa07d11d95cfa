"""Putting rows in order, in Python or in the database. Missing values come last either way."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from enum import IntEnum
from operator import attrgetter
from typing import Any, NamedTuple

from django.core.exceptions import FieldDoesNotExist
from django.db import models
from django.db.models import Expression, F, OrderBy, QuerySet, Value
from django.db.models.functions import Cast, Lower, NullIf

from portal import exact

Term = str | Expression  # A field's name, with "-" if it runs against the column, or an expression.

_DIGITS = re.compile(r"([0-9]+(?:,[0-9]{3})*)")


class _Kind(IntEnum):
    """Values of different kinds cannot be compared, so a column shows its kinds in this order."""

    NUMBER = 1
    INSTANT = 2
    DATE = 3
    SEVERAL = 4
    WORDS = 5
    MISSING = 6


class _KeyedRow(NamedTuple):
    value: Any
    row: Any


def in_python(rows: Iterable[Any], key: Callable[[Any], object], *, descending: bool) -> list[Any]:
    """Sort rows by a key. Equal rows keep their order.

    ``descending`` reverses the values within each kind but not the kinds, so that words such as "no
    line" never come above the amounts.
    """
    by_kind = defaultdict(list)
    for row in rows:
        kind, value = _comparable(key(row))
        by_kind[kind].append(_KeyedRow(value, row))
    ordered = []
    for kind in sorted(by_kind):
        keyed_rows = sorted(by_kind[kind], key=attrgetter("value"), reverse=descending)
        ordered += [keyed.row for keyed in keyed_rows]
    return ordered


def _comparable(value: object) -> tuple[_Kind, Any]:
    if isinstance(value, Decimal):
        return _Kind.NUMBER, exact.Fraction(*value.as_integer_ratio())
    if isinstance(value, int | float | exact.Fraction):
        return _Kind.NUMBER, value
    if isinstance(value, datetime):
        # Python compares times of one zone by the clock, which repeats an hour in autumn.
        return _Kind.INSTANT, value.timestamp()
    if isinstance(value, date):
        return _Kind.DATE, value
    if value in (None, "", [], ()):
        return _Kind.MISSING, 0
    if isinstance(value, list | tuple):
        return _Kind.SEVERAL, [_comparable(item) for item in value]
    return _Kind.WORDS, _words_and_numbers(str(value))


def _words_and_numbers(text: str) -> list[str | Decimal]:
    """Text in pieces, with its digits as numbers, so that HE2 comes before HE10."""
    pieces: list[str | Decimal] = []
    for place, piece in enumerate(_DIGITS.split(text.casefold())):
        is_digits = place % 2 == 1  # A split puts what the pattern matched at the odd places.
        pieces.append(Decimal(piece.replace(",", "")) if is_digits else piece)
    return pieces


def in_database(rows: QuerySet[Any], terms: Sequence[Term], *, descending: bool) -> QuerySet[Any]:
    """The primary key breaks ties, or a row could appear on two pages and another on none."""
    order = [_ordering(rows, term, descending=descending) for term in terms]
    return rows.order_by(*order, "-pk" if descending else "pk")


def _ordering(rows: QuerySet[Any], term: Term, *, descending: bool) -> OrderBy:
    if not isinstance(term, str):
        return OrderBy(term, descending=descending, nulls_last=True)
    path = term.removeprefix("-")
    if term.startswith("-"):
        descending = not descending
    field = field_at(rows, path)
    value: F | Expression = F(path)
    if isinstance(field, models.JSONField):
        value = words(Cast(path, models.TextField()), blanks=("[]", "{}"))
    elif isinstance(field, models.CharField | models.TextField):
        value = words(value)
    elif field and not field.null and "__" not in path and path not in rows.query.annotations:
        # NULLS LAST would keep the database from reading this field's index.
        return OrderBy(value, descending=descending)
    return OrderBy(value, descending=descending, nulls_last=True)


def words(text: F | Expression, *, blanks: Sequence[str] = ("",)) -> Expression:
    """A term for text, which ignores capitals and takes a blank as missing."""
    folded: Expression = Lower(text)
    for blank in blanks:
        folded = NullIf(folded, Value(blank), output_field=models.TextField())
    return folded


def field_at(rows: QuerySet[Any], path: str) -> Any:
    """The field or annotation at an ORM path, or None unless each row has one value there."""
    if path in rows.query.annotations:
        return rows.query.annotations[path].output_field
    model, field = rows.model, None
    for name in path.split("__"):
        if model is None:
            return None
        try:
            field = model._meta.pk if name == "pk" else model._meta.get_field(name)
        except FieldDoesNotExist:
            return None
        if not field.concrete or field.many_to_many:
            return None
        model = field.related_model
    return field
