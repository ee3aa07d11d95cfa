"""Check CAISO's bill, and follow the disputes over it."""

from collections.abc import Sequence
from datetime import date
from operator import attrgetter
from typing import Any

from django.contrib import messages
from django.http import HttpResponseBase
from django.template.defaultfilters import capfirst, pluralize
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.roles import Right
from portal.markettime import DateRange
from portal.web import downloads, pages
from portal.web.access import Request, page
from portal.web.filters import money
from portal.web.tables import Col, Table
from settlements import documents
from settlements.forms import BillFilter, DisputeForm, MarkForm
from settlements.models import Mark
from settlements.operations import disputes as operations
from settlements.queries import disputes, rules, runs
from settlements.queries.disputes import Dispute
from settlements.queries.fits import RuleSetFit, Standing, fits
from settlements.queries.reconciliation import Difference, Reconciliation, reconcile
from settlements.views import links
from settlements.views.months import latest_date

_NEEDS_A_RUN = (Standing.NOT_SETTLED, Standing.PARTLY_SETTLED, Standing.OUT_OF_DATE)


@page(Right.READ_CHARGES, writes=Right.RECONCILE)
def bills(request: Request) -> HttpResponseBase:
    filters = BillFilter(request, month=latest_date(request))
    sc, month = filters.get("sc"), markettime.month_of(filters.get("month"))
    chosen, today = filters.get("rules"), markettime.trade_date(timezone.now())
    compared = reconcile(sc, month, tolerance=filters.get("tolerance"), rules=chosen)
    shown = [d for d in compared.differences if filters.get("stance") in ("", d.stance)]
    disputed = [d for d in compared.differences if d.stance == Mark.Stance.DISPUTED]
    followed = disputes.disputes(sc, disputes.marks(sc, month, or_pending=True), today=today)
    table = _differences_table(request, shown, compared, today)
    disputes_table = _disputes_table(request, followed, today)
    name = f"{sc} {month.first:%Y-%m}"
    match request.GET.get("export"):
        case "csv":
            differences = documents.differences(table.ordered)
            return downloads.csv(f"differences {name} {chosen}", differences)
        case "evidence":
            return downloads.xlsx(f"dispute {name} {chosen}", documents.evidence(disputed))
        case "disputes":
            return downloads.csv(f"disputes {name}", documents.disputes(disputes_table.ordered))

    def mark(**values: Any) -> str:
        ticked = set(request.POST.getlist("ticked"))
        lines = [(d.start, d.market_id) for d in compared.differences if d.key in ticked]
        operations.mark(actor=request.user, sc=sc, lines=lines, rules=chosen, **values)
        count = f"{len(lines)} line{pluralize(lines)}"
        messages.success(request, f"{count} marked as {values['stance']}.")
        return request.get_full_path()

    def update(**details: Any) -> str:
        ticked = set(request.POST.getlist("ticked"))
        ids = [dispute.mark.pk for dispute in followed if str(dispute.mark.pk) in ticked]
        operations.update(actor=request.user, sc=sc, ids=ids, **details)
        messages.success(request, f"{len(ids)} dispute{pluralize(ids)} updated.")
        return request.get_full_path()

    is_update = "update" in request.POST
    mark_form = MarkForm(request.POST if request.POST and not is_update else None)
    dispute_form = DisputeForm(request.POST if is_update else None, auto_id="dispute_%s")
    may_run = sc in runs.scs_to_settle(request.user)
    billed, fitted = compared.billed_dates, fits(sc, month)
    fits_table = _fits_table(request, fitted.rule_sets, billed or month, may_run=may_run)
    return fits_table.download() or pages.form(
        request,
        dispute_form if is_update else mark_form,
        update if is_update else mark,
        "settlements/bills.html",
        title=f"CAISO's bill, {month.first:%B %Y}",
        filters=filters,
        tolerance=filters.get("tolerance"),
        compared=compared,
        unsettled=_spans(compared.unsettled),
        stale=_spans(compared.stale),
        provisional=_spans(compared.provisional),
        lines_url=links.lines(billed, sc=sc, rules=chosen) if billed else "",
        run_url=_run_url(billed, chosen) if billed and may_run else "",
        disputed=disputed,
        other_disputes=sum(d.mark.trade_date in month for d in followed) - compared.disputed.lines,
        overdue=sum(dispute.is_overdue for dispute in followed),
        rule_sets=[rules.rule_set(name) for _, name in rules.periods(chosen).within(month)],
        fits=fitted,
        mark_form=mark_form,
        dispute_form=dispute_form,
        table=table,
        fits_table=fits_table,
        disputes_table=disputes_table,
    )


def _run_url(dates: DateRange, rules: str) -> str:
    query = {"first_date": str(dates.first), "last_date": str(dates.last), "rules": rules}
    return reverse("settlements:runs", query=query)


def _spans(days: Sequence[date]) -> str:
    return ", ".join(map(str, markettime.merged(map(markettime.one_day, days))))


def _differences_table(
    request: Request, shown: list[Difference], compared: Reconciliation, today: date
) -> Table:
    columns = [
        Col("when", value=_when, link=_explanation, order_by=attrgetter("start")),
        Col("market_id"),
        Col("kind", "What", wording=lambda difference: capfirst(difference.kind)),
        Col("billed_amount", "Billed"),
        Col("computed_amount", "Computed"),
        Col("amount", "Billed over"),
        Col("stance", "Decision", style="status"),
        Col("outcome", value=lambda d: _outcome(d.dispute, today), style="status"),
        Col("note", value=lambda d: d.mark.note if d.mark else "", style="prose"),
    ]
    if hidden := len(compared.differences):
        empty = f"The Decision filter hides {hidden:,} line{pluralize(hidden)}. Choose All."
    elif hidden := compared.tolerated.lines:
        empty = f"The tolerance hides {hidden:,} line{pluralize(hidden)}. Set it to 0."
    else:
        empty = "None of the lines that were compared differs."
    tick = (lambda d: d.key) if request.user.may(Right.RECONCILE) else None
    return Table(request, shown, columns, empty, tick=tick)


def _outcome(dispute: Mark | None, today: date) -> str:
    if dispute is None:
        return ""
    return "overdue" if dispute.is_overdue(today) else dispute.outcome


def _disputes_table(request: Request, followed: list[Dispute], today: date) -> Table:
    columns = [
        Col("when", value=_when, link=lambda d: _explanation(d.now), order_by=attrgetter("start")),
        Col("market_id", value="mark.market_id"),
        Col("rules", "Rule set"),
        Col("amount", "Disputed"),
        Col("state", "Since then", value=_since),
        Col("reference", value="mark.reference"),
        Col("due_date", "Due", value="mark.due_date"),
        Col("outcome", value=lambda d: _outcome(d.mark, today), style="status"),
        Col("note", value="mark.note", style="prose"),
    ]
    tick = (lambda d: str(d.mark.pk)) if request.user.may(Right.RECONCILE) else None
    return Table(request, followed, columns, "No disputes.", name="disputes", tick=tick)


def _since(dispute: Dispute) -> str:
    then, now = dispute.mark.billed_amount, dispute.now.billed_amount
    if then == now:
        return dispute.state
    return f"{dispute.state}: {money(then) or 'nothing'} to {money(now) or 'nothing'}"


def _fits_table(
    request: Request, rows: list[RuleSetFit], billed: DateRange, *, may_run: bool
) -> Table:
    def choose(fit: RuleSetFit) -> str:
        kept = {name: request.GET[name] for name in ("sc", "tolerance") if name in request.GET}
        query = kept | {"month": f"{billed.first:%Y-%m}", "rules": fit.rule_set.name}
        return reverse("settlements:bills", query=query)

    def run(fit: RuleSetFit) -> str:
        needs_one = may_run and fit.standing in _NEEDS_A_RUN
        return _run_url(billed, fit.rule_set.name) if needs_one else ""

    columns = [
        Col("rules", "Rule set", value="rule_set.name", link=choose),
        Col("standing", "Fit", style="status"),
        Col("day_count", "Days settled", value="days"),
        Col("computed_amount", "Computed"),
        Col("differing_count", "Differing lines", value="differing_lines"),
        Col("gap_amount", "Gap"),
        Col("note", value=_monthly_note, style="prose"),
    ]
    if any(map(run, rows)):
        columns.append(Col("", "Run", value=lambda fit: "Settle it" if run(fit) else "", link=run))
    return Table(request, rows, columns, "", name="fits", size=None)


def _monthly_note(fit: RuleSetFit) -> str:
    if not fit.rule_set.formula.is_monthly:
        return ""
    note = "Its lines hold potential amounts."
    if fit.month_days is None:
        return note
    charge = money(fit.month_amount) or "not yet known"
    days = f"{fit.month_days} day{pluralize(fit.month_days)}"
    return f"{note} The month's charge above the threshold is {charge}, with {days} settled."


def _when(line: Difference | Dispute) -> str:
    at = markettime.position(line.start)
    return str(at) if line.interval else f"{at.trade_date} HE{at.hour_ending}"


def _explanation(difference: Difference) -> str:
    found = ((x.pk, slot) for x in difference.ledgers for slot in difference.slots if x.slots[slot])
    return next((reverse("settlements:interval", args=args) for args in found), "")
