"""Middleware for every request: caching, waits for locks, a full disk, and the request log."""

import logging
import sys
import time
from collections.abc import Callable
from contextlib import suppress

from django.core.signals import got_request_exception
from django.db import DatabaseError
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.urls import reverse
from django_htmx.http import HttpResponseClientRefresh

from portal import disk
from portal.db import locks

Handler = Callable[[HttpRequest], HttpResponse]

_NO_ROOM = (
    "Tieline has no room left on its disk, so nothing was stored. "
    "Tell an administrator, and try again once there is room."
)
_MET_A_FULL_DISK = "tieline.met_a_full_disk"

logger = logging.getLogger("portal.requests")


def private_responses(get_response: Handler) -> Handler:
    """No cache keeps a page. A fragment asked for after signing out reloads the whole page."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        redirect_url = response.get("Location", "")
        if "HX-Request" in request.headers and redirect_url.startswith(reverse("account_login")):
            response = HttpResponseClientRefresh()
        response.headers.setdefault("Cache-Control", "private, no-store")
        return response

    return middleware


class LimitWaits:
    """Answer a write that cannot get its lock with 503, and one that has no room with 507.

    A write waits only for seconds, so that it does not hold one of the few web threads for long.
    """

    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.method in ("GET", "HEAD"):
            return self.get_response(request)
        try:
            with locks.as_request():
                response = self.get_response(request)
        except Exception as error:  # SQLite needs room even to open its database.
            if not disk.is_full(error):
                raise
            return _no_room(request)
        return _no_room(request) if request.META.get(_MET_A_FULL_DISK) else response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if disk.is_full(error):
            return _no_room(request)
        if not (isinstance(error, locks.BusyError) or locks.is_timeout(error)):
            return None
        response = render(request, "503.html", {"reason": locks.BusyError().message}, status=503)
        response["Retry-After"] = "5"
        return response


@receiver(got_request_exception)
def _mark_full_disk(request: HttpRequest | None = None, **kwargs: object) -> None:
    """An upload is spooled to disk before its view starts, where ``process_exception`` is blind."""
    if request and disk.is_full(sys.exception()):
        request.META[_MET_A_FULL_DISK] = True


def _no_room(request: HttpRequest) -> HttpResponse:
    with suppress(DatabaseError):  # The database names this installation's keys in Redis.
        disk.note_refusal()
    if request.path_info.startswith("/api/"):
        return JsonResponse({"detail": _NO_ROOM}, status=507)
    # It is rendered with no request, as the menu would need the database.
    return HttpResponse(render_to_string("507.html", {"reason": _NO_ROOM}), status=507)


def log_requests(get_response: Handler) -> Handler:
    """Log each request by its route and not its path, which may hold a password-reset key."""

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
