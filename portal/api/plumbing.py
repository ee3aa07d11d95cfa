"""The classes and hooks that the REST framework's settings name."""

from typing import IO, Any

from django.conf import settings
from django.core.exceptions import NON_FIELD_ERRORS, RequestDataTooBig, ValidationError
from rest_framework import exceptions, pagination, parsers, throttling
from rest_framework.response import Response

from portal.db import locks
from portal.files.errors import FileError
from portal.files.formats import parse_json
from portal.web import oversize
from portal.web.refusals import messages_by_field


class Pages(pagination.CursorPagination):
    """Pages by cursor, so that each costs the same however deep it is."""

    page_size = 50
    page_size_query_param = "limit"
    max_page_size = 1000

    def get_ordering(self, request: Any, queryset: Any, view: Any) -> tuple[str]:
        return (view.ordering,)

    def paginate_queryset(self, queryset: Any, request: Any, view: Any = None) -> Any:
        try:
            return super().paginate_queryset(queryset, request, view)
        except (ValueError, ValidationError) as error:
            raise exceptions.NotFound(self.invalid_cursor_message) from error

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"next": self.get_next_link(), "results": data})

    def get_paginated_response_schema(self, schema: Any) -> dict[str, Any]:
        link = {"type": "string", "format": "uri", "nullable": True}
        properties = {"next": link, "results": schema}
        return {"type": "object", "required": list(properties), "properties": properties}


class ExactJsonParser(parsers.JSONParser):
    """Reads a JSON body with exact numbers, and within the limits that a file has."""

    def parse(self, stream: IO[Any], *args: Any, **kwargs: Any) -> Any:
        # Only some releases of the REST framework have applied Django's limit by now.
        data = stream.read(settings.DATA_UPLOAD_MAX_MEMORY_SIZE + 1)
        if len(data) > settings.DATA_UPLOAD_MAX_MEMORY_SIZE:
            raise RequestDataTooBig
        try:
            return parse_json(data.decode("utf-8-sig"))
        except (FileError, UnicodeError) as error:
            raise exceptions.ParseError(str(error)) from error


Json = ExactJsonParser  # The released name.


class RateLimit(throttling.UserRateThrottle):
    """A limit for each user, whose refusal says what the limit is."""

    num_requests: int

    def allow_request(self, request: Any, view: Any) -> bool:
        if not super().allow_request(request, view):
            limit = f"That is over the limit of {self.num_requests:,} requests a minute."
            raise exceptions.Throttled(self.wait(), limit)
        return True


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    """Turn the errors that operations raise, which are Django's own, into the API's answers."""
    from rest_framework.views import exception_handler  # It reads the settings that name this.

    if isinstance(error, locks.BusyError) or locks.is_timeout(error):
        return Response({"detail": locks.BusyError().message}, 503, headers={"Retry-After": "5"})
    if isinstance(error, oversize.ERRORS):
        error = exceptions.ParseError(oversize.explain(error))
    if isinstance(error, ValidationError):
        by_field = {}
        for name, messages in messages_by_field(error).items():
            by_field["non_field_errors" if name == NON_FIELD_ERRORS else name] = messages
        error = exceptions.ValidationError(by_field)
    if isinstance(error, FileError):
        error = exceptions.ValidationError({"non_field_errors": list(error.problems)})
    return exception_handler(error, context)
