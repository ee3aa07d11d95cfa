"""Ask before a page changes a settled day, and say afterwards which days any write reached."""

import hashlib
from collections.abc import Callable
from functools import reduce
from operator import or_

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render
from rest_framework import status
from rest_framework.response import Response

from portal.effects import queries
from portal.effects.values import Effect
from portal.revisions.operations import finished_changes
from portal.web.access import PageRequest

_NOT_TYPED = ("csrfmiddlewaretoken", "confirmed")
_CHANGES = "tieline.changes"  # The key in ``request.META`` of the changes that a request has made.


class UnconfirmedError(Exception):
    """The user has yet to see this effect. The middleware shows it, and asks."""

    def __init__(self, effect: Effect, *, question: str, back: str) -> None:
        self.effect = effect
        self.question = question
        self.back = back


def write_once_confirmed(
    request: PageRequest, write: Callable[[], object], *, question: str, back: str
) -> None:
    """Make a write, unless it has an effect that the user has yet to confirm.

    An edit that flips no verdict and reaches no settled day is made at once. Any other raises
    ``UnconfirmedError``, and the page that asks then posts the same form again, with a token.
    """
    if effect := queries.of_rehearsing(write):
        require_confirmation(request, effect, question=question, back=back)
    write()


def require_confirmation(request: PageRequest, effect: Effect, *, question: str, back: str) -> None:
    if request.POST.get("confirmed") != _token(request, effect):
        raise UnconfirmedError(effect, question=question, back=back)


class ShowEffects:
    """Middleware that tells the user, or the API's client, which settled days a write reached."""

    def __init__(self, get_response: Callable[[PageRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: PageRequest) -> HttpResponse:
        with finished_changes() as changes:
            request.META[_CHANGES] = changes
            response = self.get_response(request)
        # A page redirects after a successful write, and the next page shows the message.
        if changes and response.status_code == 302:
            effect = queries.visible_to(request.user, queries.reached_by(changes))
            if effect:
                messages.warning(request, f"{effect.summary} The next run restates what moves.")
        return response

    def process_template_response(
        self, request: PageRequest, response: HttpResponse
    ) -> HttpResponse:
        """Add the settled days to an API answer. Django calls this before the body is rendered."""
        changes = request.META[_CHANGES]
        if changes and isinstance(response, Response) and status.is_success(response.status_code):
            reached = queries.visible_to(request.user, queries.reached_by(changes)).reached
            if reached:
                response["Tieline-Settled-Days"] = str(reduce(or_, (run.dates for run in reached)))
                if isinstance(response.data, dict):
                    response.data["settled_days"] = [run.model_dump(mode="json") for run in reached]
        return response

    def process_exception(self, request: PageRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, UnconfirmedError):
            return None
        context = {
            "title": error.question,
            "effect": error.effect,
            "back": error.back,
            "typed": _typed(request),
            "token": _token(request, error.effect),
            "has_changed": "confirmed" in request.POST,
        }
        return render(request, "page/confirm.html", context)


def _typed(request: PageRequest) -> list[tuple[str, str]]:
    """The name and value of each field that was posted, for the confirmation to post again."""
    fields = []
    for name, values in request.POST.lists():
        if name not in _NOT_TYPED:
            fields += [(name, value) for value in values]
    return fields


def _token(request: PageRequest, effect: Effect) -> str:
    """A hash of the form and its effect. If either changes, the user is asked again."""
    return hashlib.sha256(repr([sorted(_typed(request)), effect.fingerprint]).encode()).hexdigest()
