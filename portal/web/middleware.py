import logging
import time
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django_htmx.http import HttpResponseClientRefresh

from portal.db import locks

Handler = Callable[[HttpRequest], HttpResponse]

logger = logging.getLogger("portal.requests")


def private_responses(get_response: Handler) -> Handler:
    """No cache keeps a page. A fragment asked for after signing out reloads the whole page."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if "HX-Request" in request.headers and response.get("Location", "").startswith(
            reverse("account_login")
        ):
            response = HttpResponseClientRefresh()
        response.headers.setdefault("Cache-Control", "private, no-store")
        return response

    return middleware


class LimitWaits:
    """A write that cannot get its turn is told so in seconds, and frees its thread."""

    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.method in ("GET", "HEAD"):
            return self.get_response(request)
        with locks.as_request():
            return self.get_response(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not (isinstance(error, locks.BusyError) or locks.is_timeout(error)):
            return None
        response = render(request, "503.html", {"reason": locks.BusyError().message}, status=503)
        response["Retry-After"] = "5"
        return response


def log_requests(get_response: Handler) -> Handler:
    """It logs the route and not the path, which may hold a password-reset key."""

    def middleware(request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = get_response(request)
        if logger.isEnabledFor(logging.INFO):
            fields = {
                "method": request.method,
                "route": request.resolver_match.route if request.resolver_match else "",
                "status": response.status_code,
                "user": getattr(getattr(request, "user", None), "pk", None),
                "ms": round(1000 * (time.perf_counter() - started)),
            }
            logger.info("%(method)s /%(route)s %(status)s", fields, extra={"fields": fields})
        return response

    return middleware
