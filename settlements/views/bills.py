"""Check CAISO's bill, and follow the disputes over it."""

from collections.abc import Sequence
from datetime import date
from functools import partial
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
    """One SC's bill for a month: its differences, its disputes, and the rule set that fits it."""
    filters = BillFilter(request, month=latest_date(request))
    sc, chosen_rules = filters.get("sc"), filters.get("rules")
    month = markettime.month_of(filters.get("month"))
    today = markettime.trade_date(timezone.now())

    compared = reconcile(sc, month, tolerance=filters.get("tolerance"), rules=chosen_rules)
    shown = [line for line in compared.differences if filters.get("stance") in ("", line.stance)]
    disputed = [line for line in compared.differences if line.stance == Mark.Stance.DISPUTED]
    followed = disputes.disputes(sc, disputes.marks(sc, month, or_pending=True), today=today)
    table = _differences_table(request, shown, compared, today)
    disputes_table = _disputes_table(request, followed, today)

    name = f"{sc} {month.first:%Y-%m}"
    match request.GET.get("export"):
        case "csv":
            differences = documents.differences(table.ordered)
            return downloads.csv(f"differences {name} {chosen_rules}", differences)
        case "evidence":
            return downloads.xlsx(f"dispute {name} {chosen_rules}", documents.evidence(disputed))
        case "disputes":
            return downloads.csv(f"disputes {name}", documents.disputes(disputes_table.ordered))

    may_run = sc in runs.scs_to_settle(request.user)
    billed, fitted = compared.billed_dates, fits(sc, month)
    fits_table = _fits_table(request, fitted.rule_sets, billed or month, may_run=may_run)
    if download := fits_table.download():
        return download

    # The page has two forms, and only the one whose button was pressed is bound.
    is_update = "update" in request.POST
    mark_form = MarkForm(request.POST if request.POST and not is_update else None)
    dispute_form = DisputeForm(request.POST if is_update else None, auto_id="dispute_%s")
    if is_update:
        save = partial(_update_ticked, request, sc, followed)
    else:
        save = partial(_mark_ticked, request, sc, chosen_rules, compared.differences)
    disputes_in_month = sum(dispute.mark.trade_date in month for dispute in followed)
    return pages.form(
        request,
        dispute_form if is_update else mark_form,
        save,
        "settlements/bills.html",
        title=f"CAISO's bill, {month.first:%B %Y}",
        filters=filters,
        tolerance=filters.get("tolerance"),
        compared=compared,
        unsettled=_spans(compared.unsettled),
        stale=_spans(compared.stale),
        provisional=_spans(compared.provisional),
        lines_url=links.lines(billed, sc=sc, rules=chosen_rules) if billed else "",
        run_url=links.new_run(billed, rules=chosen_rules) if billed and may_run else "",
        disputed=disputed,
        other_disputes=disputes_in_month - compared.disputed.lines,
        overdue=sum(dispute.is_overdue for dispute in followed),
        rule_sets=[rules.rule_set(name) for _, name in rules.periods(chosen_rules).within(month)],
        fits=fitted,
        mark_form=mark_form,
        dispute_form=dispute_form,
        table=table,
        fits_table=fits_table,
        disputes_table=disputes_table,
    )


def _mark_ticked(
    request: Request, sc: str, rule_set: str, differences: list[Difference], **values: Any
) -> str:
    """Accept or dispute the ticked differences, and return the address to go on to."""
    ticked = set(request.POST.getlist("ticked"))
    lines = [(line.start, line.market_id) for line in differences if line.key in ticked]
    operations.mark(actor=request.user, sc=sc, lines=lines, rules=rule_set, **values)
    count = f"{len(lines)} line{pluralize(lines)}"
    messages.success(request, f"{count} marked as {values['stance']}.")
    return request.get_full_path()


def _update_ticked(request: Request, sc: str, followed: list[Dispute], **details: Any) -> str:
    """Change the ticked disputes, and return the address to go on to."""
    ticked = set(request.POST.getlist("ticked"))
    ids = [dispute.mark.pk for dispute in followed if str(dispute.mark.pk) in ticked]
    operations.update(actor=request.user, sc=sc, ids=ids, **details)
    messages.success(request, f"{len(ids)} dispute{pluralize(ids)} updated.")
    return request.get_full_path()


def _spans(days: Sequence[date]) -> str:
    """The days as text, with those in a row written as one range."""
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
        Col("outcome", value=lambda line: _outcome(line.dispute, today), style="status"),
        Col("note", value=lambda line: line.mark.note if line.mark else "", style="prose"),
    ]
    tick = attrgetter("key") if request.user.may(Right.RECONCILE) else None
    return Table(request, shown, columns, empty=_why_none_is_shown(compared), tick=tick)


def _why_none_is_shown(compared: Reconciliation) -> str:
    if hidden := len(compared.differences):
        return f"The Decision filter hides {hidden:,} line{pluralize(hidden)}. Choose All."
    if hidden := compared.tolerated.lines:
        return f"The tolerance hides {hidden:,} line{pluralize(hidden)}. Set it to 0."
    return "None of the lines that were compared differs."


def _outcome(dispute: Mark | None, today: date) -> str:
    if dispute is None:
        return ""
    return "overdue" if dispute.is_overdue(today) else dispute.outcome


def _disputes_table(request: Request, followed: list[Dispute], today: date) -> Table:
    columns = [
        Col(
            "when",
            value=_when,
            link=lambda dispute: _explanation(dispute.now),
            order_by=attrgetter("start"),
        ),
        Col("market_id", value="mark.market_id"),
        Col("rules", "Rule set"),
        Col("amount", "Disputed"),
        Col("state", "Since then", value=_since_then),
        Col("reference", value="mark.reference"),
        Col("due_date", "Due", value="mark.due_date"),
        Col("outcome", value=lambda dispute: _outcome(dispute.mark, today), style="status"),
        Col("note", value="mark.note", style="prose"),
    ]
    tick = (lambda dispute: str(dispute.mark.pk)) if request.user.may(Right.RECONCILE) else None
    return Table(request, followed, columns, "No disputes.", name="disputes", tick=tick)


def _since_then(dispute: Dispute) -> str:
    then, now = dispute.mark.billed_amount, dispute.now.billed_amount
    if then == now:
        return dispute.state
    return f"{dispute.state}: {money(then) or 'nothing'} to {money(now) or 'nothing'}"


def _fits_table(
    request: Request, rows: list[RuleSetFit], billed: DateRange, *, may_run: bool
) -> Table:
    def choose_url(fit: RuleSetFit) -> str:
        filters = {name: request.GET[name] for name in ("sc", "tolerance") if name in request.GET}
        query = filters | {"month": f"{billed.first:%Y-%m}", "rules": fit.rule_set.name}
        return reverse("settlements:bills", query=query)

    def run_url(fit: RuleSetFit) -> str:
        needs_a_run = may_run and fit.standing in _NEEDS_A_RUN
        return links.new_run(billed, rules=fit.rule_set.name) if needs_a_run else ""

    columns = [
        Col("rules", "Rule set", value="rule_set.name", link=choose_url),
        Col("standing", "Fit", style="status"),
        Col("day_count", "Days settled", value="days"),
        Col("computed_amount", "Computed"),
        Col("differing_count", "Differing lines", value="differing_lines"),
        Col("gap_amount", "Gap"),
        Col("note", value=_monthly_note, style="prose"),
    ]
    if any(map(run_url, rows)):
        columns.append(
            Col("", "Run", value=lambda fit: "Settle it" if run_url(fit) else "", link=run_url)
        )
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
    position = markettime.position(line.start)
    return str(position) if line.interval else f"{position.trade_date} HE{position.hour_ending}"


def _explanation(difference: Difference) -> str:
    """The address of the first line behind a difference. It is blank if only the bill has one."""
    for ledger in difference.ledgers:
        for slot in difference.slots:
            if ledger.slots[slot]:
                return reverse("settlements:interval", args=[ledger.pk, slot])
    return ""
