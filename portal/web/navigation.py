"""The menu. It names other packages' pages by their URL names only."""

from functools import cache
from typing import Any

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


@cache
def _menu(role: str) -> list[tuple[str, str, str]]:
    """Each entry's label, address, and the start that its pages' addresses share."""
    found = ((label, reverse(name)) for label, name, right in _MENU if right in RIGHTS[role])
    return [(label, url, f"/{url.split('/')[1]}/") for label, url in found]


def context(request: HttpRequest) -> dict[str, Any]:
    shared: dict[str, Any] = {"is_demo": settings.DEMO, "has_sso": bool(settings.OIDC_URL)}
    user = getattr(request, "user", None)
    if user is None or not user.is_authenticated:
        return shared
    return shared | {
        "menu": [
            (label, url, request.path.startswith(start)) for label, url, start in _menu(user.role)
        ],
        "unread": user.notices.filter(is_read=False).count,
    }
