"""Find requests by their numbers or their subjects, for the search box."""

import re

from django.db.models import Case, Q, When
from django.urls import reverse

from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.masterfile.kinds import KINDS
from portal.registrations.models import Request
from portal.search.finders import MOST_HITS, Finder, Hit

_NUMBER = re.compile(r"(?:request)? *#? *([0-9]{1,18})", re.IGNORECASE)
_SUBJECTS = ("name", "record__intertie", "record__alternate_intertie", "reason", "ticket")


def _find(user: User, text: str) -> list[Hit]:
    typed_number = _NUMBER.fullmatch(text)
    has_number = Q(pk__in=[int(typed_number[1])] if typed_number else [])
    named_kinds = [kind.slug for kind in KINDS.values() if text.lower() in kind.title.lower()]
    matches = has_number | Q(kind__in=named_kinds)
    for field in _SUBJECTS:
        matches |= Q(**{f"{field}__icontains": text})
    exactness = Case(When(has_number, then=2), When(name__iexact=text, then=1), default=0)
    rows = Request.objects.visible_to(user).filter(matches).annotate(exactness=exactness)
    return [
        _hit(row, is_exact=row.exactness > 0)
        for row in rows.order_by("-exactness", "-pk")[: MOST_HITS + 1]
    ]


def _hit(request: Request, *, is_exact: bool) -> Hit:
    record = request.proposal.record
    return Hit(
        name=str(request),
        sc=request.sc_id,
        about=f"{request.title} {request.name}: {request.get_status_display().lower()}",
        first_date=record.start_date,
        last_date=record.end_date,
        url=reverse("requests:detail", args=[request.pk]),
        is_exact=is_exact,
    )


REQUESTS = Finder(
    slug="requests", title="Requests", noun="request", right=Right.READ_REGISTRATIONS, find=_find
)
