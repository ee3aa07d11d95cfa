from django.http import HttpResponseBase

from portal.accounts.roles import Right
from portal.audit import queries, wording
from portal.audit.models import Entry
from portal.web import pages
from portal.web.access import Request, page
from portal.web.forms import SearchFilter
from portal.web.tables import Col, Table


class AuditFilter(SearchFilter):
    by_sc = True


@page(Right.ADMINISTER)
def log(request: Request) -> HttpResponseBase:
    filters = AuditFilter(request)
    columns = [
        Col("at", "When"),
        Col(
            "actor",
            "Who",
            value=lambda entry: str(entry.actor or "command line or schedule"),
            order_by="actor__email",
        ),
        Col("action", wording=lambda entry: wording.action(entry.action)),
        Col("subject", style="prose"),
        Col("sc"),
        Col("changes", "Before and after", value=_changes, style="long", wording=wording.changes),
    ]
    found = queries.search(sc=filters.get("sc"), text=filters.get("q"))
    table = Table(request, found, columns, empty="Nothing has been logged yet.")
    return pages.listing(request, "portal/manage.html", table, title="Audit log", filters=filters)


def _changes(entry: Entry) -> str:
    return "; ".join(
        f"{name}: {new}" if entry.before is None else f"{name}: {old} to {new}"
        for name, old, new in entry.changes()
    )
