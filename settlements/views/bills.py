"""Check CAISO's bill."""

from typing import Any

from django.contrib import messages
from django.http import HttpResponseBase
from django.urls import reverse

from portal import markettime
from portal.accounts.roles import Right
from portal.web import downloads, pages
from portal.web.access import Request, page
from portal.web.tables import Col, Table
from settlements import documents
from settlements.forms import BillFilter, MarkForm
from settlements.operations import disputes
from settlements.queries import rules
from settlements.queries.reconciliation import Difference, reconcile
from settlements.views.months import latest_date


@page(Right.READ_CHARGES, writes=Right.RECONCILE)
def bills(request: Request) -> HttpResponseBase:
    filters = BillFilter(request, month=latest_date(request))
    sc, month = filters.get("sc"), markettime.month_of(filters.get("month"))
    compared = reconcile(sc, month, tolerance=filters.get("tolerance"))
    shown = [d for d in compared.differences if filters.get("stance") in ("", d.stance)]
    disputed = [d for d in compared.differences if d.stance == "disputed"]
    match request.GET.get("export"):
        case "csv":
            return downloads.csv(
                f"differences {sc} {month.first:%Y-%m}", documents.differences(shown)
            )
        case "evidence":
            return downloads.xlsx(f"dispute {sc} {month.first:%Y-%m}", documents.evidence(disputed))

    def save(**values: Any) -> str:
        ticked = request.POST.getlist("ticked")
        lines = [(d.start, d.market_id) for d in compared.differences if d.key in ticked]
        disputes.mark(actor=request.user, sc=sc, lines=lines, **values)
        messages.success(request, f"{len(lines)} marked as {values['stance']}.")
        return request.get_full_path()

    columns = [
        Col("when", value=_when, link=_explanation),
        Col("market_id"),
        Col("kind", "What"),
        Col("billed_amount", "Billed"),
        Col("computed_amount", "Computed"),
        Col("amount", "Billed over"),
        Col("stance", style="status"),
        Col("note", value=lambda d: d.mark.note if d.mark else "", style="prose"),
    ]
    empty = (
        "The bill agrees with the statements."
        if compared.billed_dates
        else "No bill is loaded for this month. Load the billed amounts in Imports."
    )
    tick = (lambda d: d.key) if request.user.may(Right.RECONCILE) else None
    return pages.form(
        request,
        MarkForm(request.POST or None),
        save,
        "settlements/bills.html",
        title=f"CAISO's bill, {month.first:%B %Y}",
        filters=filters,
        compared=compared,
        disputed=disputed,
        rule_sets=[rules.rule_set(name) for _, name in rules.periods().within(month)],
        table=Table(request, shown, columns, empty, tick=tick),
    )


def _when(difference: Difference) -> str:
    at = markettime.position(difference.start)
    return str(at) if difference.interval else f"{at.trade_date} HE{at.hour_ending}"


def _explanation(difference: Difference) -> str:
    found = ((x.pk, slot) for x in difference.ledgers for slot in difference.slots if x.slots[slot])
    return next((reverse("settlements:interval", args=args) for args in found), "")
