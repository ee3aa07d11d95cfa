"""A button that posts, for a table's cell, and a link that a page may show as a button."""

from typing import NamedTuple

from django.http import HttpRequest
from django.middleware.csrf import get_token
from django.template.loader import render_to_string
from django.utils.safestring import SafeString


class Link(NamedTuple):
    label: str
    url: str


def button(request: HttpRequest, label: str, url: str, *, confirm: str = "") -> SafeString:
    # It is rendered without the request, whose context processors would run for every row.
    context = {"label": label, "url": url, "confirm": confirm, "csrf_token": get_token(request)}
    return render_to_string("page/button.html", context)
