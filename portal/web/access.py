"""Every page names the right that it needs. Another SC's object is then a 404, by its query."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponseBase, HttpResponseNotAllowed

from portal.accounts.models import User
from portal.accounts.roles import Right


class PageRequest(HttpRequest):
    """A request that has passed the login middleware, and so has a signed-in user."""

    user: User


Request = PageRequest  # The released name.


View = Callable[..., HttpResponseBase]


def page(reads: Right | None, *, writes: Right | None = None) -> Callable[[View], View]:
    """Guard a view with one right for GET and another for POST. With none, that method is a 405."""
    rights = {"GET": reads, "HEAD": reads, "POST": writes}
    allowed_methods = [method for method, right in rights.items() if right]

    def decorate(view: View) -> View:
        @wraps(view)
        def checked(request: PageRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            right = rights.get(request.method or "")
            if right is None:
                return HttpResponseNotAllowed(allowed_methods)
            if not request.user.may(right):
                raise PermissionDenied
            return view(request, *args, **kwargs)

        return checked

    return decorate


def action(right: Right) -> Callable[[View], View]:
    """Guard a view that only a button posts to, and that shows no page of its own."""
    return page(None, writes=right)
