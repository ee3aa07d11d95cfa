"""Say which limit a request is over. Django's own answer is a bare "Bad request"."""

from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal.files.limits import MB

ERRORS = (RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent)


def explain(error: Exception) -> str:
    if isinstance(error, TooManyFilesSent):
        most = settings.DATA_UPLOAD_MAX_NUMBER_FILES
        return f"That is over the limit of {most:,} files at once. Send fewer, or one zip of them."
    if isinstance(error, TooManyFieldsSent):
        return f"That is over the limit of {settings.DATA_UPLOAD_MAX_NUMBER_FIELDS:,} fields."
    megabytes = settings.DATA_UPLOAD_MAX_MEMORY_SIZE // MB
    return f"That is over the limit of {megabytes} MB. Send it as a file."


class RefuseLargeForms:
    """Middleware that answers a form which is over a limit with 413, and says which limit.

    It must come before the CSRF check, which is otherwise the first to read a form.
    """

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        return self.get_response(request)

    def process_view(self, request: HttpRequest, view: Any, *args: Any) -> HttpResponse | None:
        # The API's views are exempt. They read their own bodies, and answer in JSON.
        if request.method != "POST" or getattr(view, "csrf_exempt", False):
            return None
        try:
            request.POST  # noqa: B018 (Reading it parses the body.)
        except ERRORS as error:
            return render(request, "413.html", {"reason": explain(error)}, status=413)
        return None
