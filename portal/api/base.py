"""Thin endpoints: each names its rights, parses its input, and calls a query or an operation."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from typing import Any

from django.utils import timezone
from rest_framework import exceptions, mixins, serializers, status, viewsets
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from portal import exact, markettime
from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.api.plumbing import Pages
from portal.files import cells, times


class Input(serializers.Serializer):
    """A shape with no model behind it."""


def _parsed(parse: cells.Parser, value: object) -> Any:
    try:
        return parse(str(value), cells.Style())
    except ValueError as expected:
        raise serializers.ValidationError(f"Expected {expected}.") from expected


class DateField(serializers.DateField):
    def to_internal_value(self, value: object) -> date:
        day: date = _parsed(times.day, value)
        return day


class InstantField(serializers.DateTimeField):
    def to_internal_value(self, value: object) -> datetime:
        instant: datetime = _parsed(times.instant, value)
        return instant

    def to_representation(self, value: datetime) -> str:
        return markettime.utc_text(value)


class NumberField(serializers.DecimalField):
    """A decimal in text, with no trailing zeros."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(None, None, **kwargs)

    def to_representation(self, value: Any) -> str:
        return exact.plain(value, exact.QUANTITY_PLACES)


class MegawattsField(NumberField):
    def to_internal_value(self, data: object) -> Decimal:
        megawatts: Decimal = _parsed(cells.megawatts, data)
        return megawatts


class MoneyField(NumberField):
    def to_representation(self, value: Any) -> str:
        return f"{value:.2f}"


class IdField(serializers.IntegerField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(min_value=1, max_value=2**31 - 1, **kwargs)


# The base of every endpoint. It has no docstring, as the API's schema would show that for each
# endpoint that has none of its own.
class Endpoint(viewsets.GenericViewSet):
    right: Right  # What a user needs for any action that is not in ``rights``.
    rights: Mapping[str, Right] = {}  # By the name of the action.
    query_class: type[Input] | None = None  # The filters that ``list`` takes.
    is_singular = False  # Whether ``list`` gives one object.
    ordering = "-pk"
    lookup_value_regex = "[0-9]{1,18}"

    def check_permissions(self, request: Request) -> None:
        if not request.user.is_authenticated:
            raise exceptions.NotAuthenticated
        if not self.user.may(self.rights.get(self.action, self.right)):
            raise exceptions.PermissionDenied

    @property
    def user(self) -> User:
        assert isinstance(self.request.user, User)
        return self.request.user

    @property
    def acting(self) -> dict[str, Any]:
        """The ``actor`` and ``now`` that most operations take."""
        return {"actor": self.user, "now": timezone.now()}

    @property
    def page_size(self) -> int:
        return Pages().get_page_size(self.request) or Pages.page_size

    def query(self, shape: type[Input] | None = None) -> dict[str, Any]:
        """The query's parameters, checked against ``shape`` or else ``query_class``.

        The filters of ``query_class`` apply only to a list, so they never hide a single object.
        A blank parameter counts as absent.
        """
        given = self.request.query_params.dict() if shape or self.action == "list" else {}
        shape = shape or self.query_class
        if shape is None:
            return {}
        return _valid(shape(data={name: value for name, value in given.items() if value}))

    def body(self, shape: type[serializers.BaseSerializer], **options: Any) -> dict[str, Any]:
        """The request's body, checked against a serializer. A body that fails is a 400."""
        return _valid(shape(data=self.request.data, **options))

    def answer(self, value: object, code: int = status.HTTP_200_OK) -> Response:
        """Respond with one object, as this endpoint's serializer writes it."""
        return Response(self.get_serializer(value).data, code)

    def page_of(self, rows: Iterable[object], shape: type[Input] | None = None) -> Response:
        """Page a list that is computed, not stored."""
        placed = (((number,), row) for number, row in enumerate(rows))
        [start] = self.cursor(parts=1)
        return self.page_from(islice(placed, start, None), lambda row: row, shape)

    def cursor(self, parts: int) -> tuple[int, ...]:
        """Where a computed list is to go on from, as so many whole numbers. It starts at zeros."""
        given = self.request.query_params.get("cursor") or "-".join(["0"] * parts)
        if not re.fullmatch("-".join(["[0-9]{1,18}"] * parts), given):
            raise exceptions.NotFound("Invalid cursor")
        return tuple(map(int, given.split("-")))

    def page_from(
        self,
        placed: Iterable[tuple[tuple[int, ...], Any]],
        prepare: Callable[[Any], object],
        shape: type[Input] | None = None,
    ) -> Response:
        """Respond with the first page of rows, each of which comes with its place as a cursor.

        ``prepare`` turns a row into what is serialized, and is called only for those on the page.
        """
        page = list(islice(placed, self.page_size + 1))
        link = None
        if len(page) > self.page_size:
            next_place, _ = page.pop()
            cursor = "-".join(str(number) for number in next_place)
            link = replace_query_param(self.request.build_absolute_uri(), "cursor", cursor)
        rows = [prepare(row) for _, row in page]
        results = (shape or self.get_serializer_class())(rows, many=True).data
        return Response({"next": link, "results": results})


class ReadEndpoint(mixins.ListModelMixin, mixins.RetrieveModelMixin, Endpoint):
    pass


def _valid(serializer: serializers.BaseSerializer) -> dict[str, Any]:
    serializer.is_valid(raise_exception=True)
    return dict(serializer.validated_data)
