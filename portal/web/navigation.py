"""The menu. It names other packages' pages by their URL names only."""

from functools import cache
from typing import Any, NamedTuple

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from portal.accounts.roles import RIGHTS, Right

_MENU = (
    ("Today", "today", Right.READ_CHARGES),
    ("Approvals", "requests:queue", Right.DECIDE_REQUESTS),
    ("Reviews", "tagging:reviews", Right.DISPATCH),
    ("Interties", "tagging:interties", Right.DISPATCH),
    ("Matches", "tagging:matches", Right.READ_TAGS),
    ("Tags", "tagging:tags", Right.READ_TAGS),
    ("Awards", "tagging:awards", Right.READ_TAGS),
    ("Charges", "settlements:month", Right.READ_CHARGES),
    ("Bills", "settlements:bills", Right.READ_CHARGES),
    ("Runs", "settlements:runs", Right.READ_CHARGES),
    ("Requests", "requests:list", Right.READ_REGISTRATIONS),
    ("Master File", "master_file", Right.READ_REGISTRATIONS),
    ("Imports", "imports:list", Right.IMPORT_FILES),
    ("Admin", "manage:users", Right.ADMINISTER),
)


class _Entry(NamedTuple):
    label: str
    url: str
    section: str  # The start that the addresses of its pages share, such as "/imports/".


@cache
def _menu(role: str) -> list[_Entry]:
    entries = []
    for label, url_name, right in _MENU:
        if right in RIGHTS[role]:
            url = reverse(url_name)
            first_part, _, _ = url.removeprefix("/").partition("/")
            entries.append(_Entry(label, url, section=f"/{first_part}/"))
    return entries


def context(request: HttpRequest) -> dict[str, Any]:
    """What every template is given. Each entry of the menu says whether it is the open one."""
    shared: dict[str, Any] = {"is_demo": settings.DEMO, "has_sso": bool(settings.OIDC_URL)}
    user = getattr(request, "user", None)
    if user is None or not user.is_authenticated:
        return shared
    menu = [
        (entry.label, entry.url, request.path.startswith(entry.section))
        for entry in _menu(user.role)
    ]
    # The count is passed uncalled, so that a fragment which does not show it costs no query.
    return shared | {"menu": menu, "unread": user.notices.filter(is_read=False).count}
