"""Pages ask before they change a settled day, or else say afterwards that they did."""

import hashlib
from collections.abc import Callable

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render

from portal.effects import queries
from portal.effects.values import Effect
from portal.revisions.operations import finished_changes
from portal.web.access import Request

_NOT_TYPED = ("csrfmiddlewaretoken", "confirmed")


class UnconfirmedError(Exception):
    """The user has yet to see this effect. The middleware shows it, and asks."""

    def __init__(self, effect: Effect, *, question: str, back: str) -> None:
        self.effect, self.question, self.back = effect, question, back


def write_once_confirmed(
    request: Request, write: Callable[[], object], *, question: str, back: str
) -> None:
    """An edit that flips no verdict and reaches no settled day is made at once."""
    if effect := queries.of_rehearsing(write):
        require_confirmation(request, effect, question=question, back=back)
    write()


def require_confirmation(request: Request, effect: Effect, *, question: str, back: str) -> None:
    if request.POST.get("confirmed") != _token(request, effect):
        raise UnconfirmedError(effect, question=question, back=back)


class ShowEffects:
    def __init__(self, get_response: Callable[[Request], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: Request) -> HttpResponse:
        with finished_changes() as changes:
            response = self.get_response(request)
        if changes and response.status_code == 302:
            effect = queries.visible_to(request.user, queries.reached_by(changes))
            if effect:
                messages.warning(request, f"{effect.summary} The next run restates what moves.")
        return response

    def process_exception(self, request: Request, error: Exception) -> HttpResponse | None:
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


def _typed(request: Request) -> list[tuple[str, str]]:
    posted = ((name, value) for name, values in request.POST.lists() for value in values)
    return [(name, value) for name, value in posted if name not in _NOT_TYPED]


def _token(request: Request, effect: Effect) -> str:
    return hashlib.sha256(repr([sorted(_typed(request)), effect.fingerprint]).encode()).hexdigest()
