from django.http import HttpResponseBase
from django.shortcuts import redirect

from portal.accounts.roles import Right
from portal.notices import operations
from portal.web import pages
from portal.web.access import Request, action, page
from portal.web.tables import Col, Table


@page(Right.SIGNED_IN)
def notices(request: Request) -> HttpResponseBase:
    columns = [
        Col("at", "When"),
        Col("state", value=lambda notice: "" if notice.is_read else "new", style="status"),
        Col("subject", link=lambda notice: notice.link, style="prose"),
        Col("body", "Details", style="prose"),
    ]
    empty = "No notices yet. Decisions, uncovered awards and dispatchers' changes appear here."
    table = Table(request, request.user.notices.all(), columns, empty=empty)
    return pages.listing(request, "portal/notices.html", table, title="Notices")


@action(Right.SIGNED_IN)
def mark_read(request: Request) -> HttpResponseBase:
    operations.mark_read(request.user)
    return redirect("notices")
