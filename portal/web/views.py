"""The front door, and the checks that a load balancer or a monitor asks for."""

from datetime import timedelta

from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError
from django.http import HttpRequest, HttpResponseBase, JsonResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.views.decorators.http import require_safe
from kombu.exceptions import OperationalError as BrokerError

from portal import disk
from portal.accounts.roles import Right, Role
from portal.effects.queries import settled_days
from portal.jobs import embedded
from portal.jobs.models import Job
from portal.web.access import PageRequest, page

_HOMES: dict[str, str] = {Role.CLIENT_REP: "requests:queue", Role.DISPATCHER: "tagging:reviews"}
_OVERDUE = timedelta(minutes=10)


@page(Right.SIGNED_IN)
def home(request: PageRequest) -> HttpResponseBase:
    """Send each user to the page where their work starts."""
    if request.user.is_admin and not settled_days().has_lines():
        return redirect("checklist")
    return redirect(_HOMES.get(request.user.role, "today"))


@login_not_required
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """Whether pages can be served."""
    return _report({"database": _workers_keep_up() is not None})


@login_not_required
@require_safe
def readyz(request: HttpRequest) -> JsonResponse:
    """Whether background work is flowing too."""
    keep_up = _workers_keep_up()
    return _report(
        {
            "database": keep_up is not None,
            "broker": _broker_answers(),
            "workers": bool(keep_up),
            "disk": _disk_has_room(),
        }
    )


def _workers_keep_up() -> bool | None:
    """``None`` if the database cannot say."""
    due = Job.objects.filter(state__in=[Job.State.QUEUED, Job.State.RUNNING])
    try:
        return not due.filter(due_at__lt=timezone.now() - _OVERDUE).exists()
    except DatabaseError:
        return None


def _broker_answers() -> bool:
    try:
        embedded.check_broker()
    except (BrokerError, DatabaseError):  # The database names this installation's keys in Redis.
        return False
    return True


def _disk_has_room() -> bool:
    """PostgreSQL's disk cannot be seen from here, so a write that it has just refused counts."""
    try:
        return disk.has_room() and not disk.last_refusal()
    except DatabaseError:
        return False


def _report(checks: dict[str, bool]) -> JsonResponse:
    return JsonResponse(checks, status=200 if all(checks.values()) else 503)
