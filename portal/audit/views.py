"""The administrator's page of the audit log."""

from django.http import HttpResponseBase

from portal.accounts.roles import Right
from portal.audit import queries, wording
from portal.audit.models import Entry
from portal.web import pages
from portal.web.access import PageRequest, page
from portal.web.forms import SearchFilter
from portal.web.tables import Col, Table


class AuditFilter(SearchFilter):
    by_sc = True


@page(Right.ADMINISTER)
def log(request: PageRequest) -> HttpResponseBase:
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
    entries = queries.search(sc=filters.get("sc"), text=filters.get("q"))
    table = Table(request, entries, columns, empty="Nothing has been logged yet.")
    return pages.listing(request, "portal/manage.html", table, title="Audit log", filters=filters)


def _changes(entry: Entry) -> str:
    """What differs, in code names, for the export. The page uses ``wording.changes``."""
    return "; ".join(
        f"{name}: {new}" if entry.before is None else f"{name}: {old} to {new}"
        for name, old, new in entry.changes()
    )
