"""Every page names the right that it needs. Another SC's object is then a 404, by its query."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase, HttpResponseNotAllowed

from portal.accounts.models import User
from portal.accounts.roles import Right


class Request(HttpRequest):
    """A request that has passed the login middleware."""

    user: User


View = Callable[..., HttpResponseBase]


def page(reads: Right | None, *, writes: Right | None = None) -> Callable[[View], View]:
    rights = {"GET": reads, "HEAD": reads, "POST": writes}

    def decorate(view: View) -> View:
        @wraps(view)
        def checked(request: Request, *args: Any, **kwargs: Any) -> HttpResponseBase:
            right = rights.get(request.method or "")
            if right is None:
                return HttpResponseNotAllowed(method for method, r in rights.items() if r)
            if not request.user.may(right):
                raise PermissionDenied
            return view(request, *args, **kwargs)

        return checked

    return decorate


def action(right: Right) -> Callable[[View], View]:
    """A button's target, which shows nothing."""
    return page(None, writes=right)
