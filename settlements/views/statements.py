"""A statement, one market ID on it, and one interval."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache, partial
from operator import attrgetter, methodcaller
from typing import Any, NamedTuple

from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse

from portal import exact, markettime
from portal.accounts.roles import Right
from portal.web import charts, downloads, pages
from portal.web.access import Request, page
from portal.web.tables import Col, Table
from settlements import documents, exports
from settlements.formulas.declarations import (
    AMOUNTS,
    BESIDE_THE_CHARGE,
    CHARGE,
    Amount,
    OtherAmount,
)
from settlements.formulas.lines import Line, line_in
from settlements.models import Ledger, Statement
from settlements.queries import charges, months, moves, rules, staleness
from settlements.queries.explanation import Inputs
from settlements.views import links
from settlements.views.months import totals_columns


class Placed(NamedTuple):
    ledger: Ledger
    slot: int
    start: datetime
    line: Line


@lru_cache(maxsize=256)
def _ledger_url(pk: int) -> str:
    return reverse("settlements:ledger", args=[pk])


def _line_columns(amounts: Iterable[Amount]) -> list[Col]:
    quantities = ("reference_mw", "tagged_mw", "final_mw", "deviation_mwh")
    return [
        Col(
            "interval",
            value=lambda row: (
                f"HE{markettime.position(row.start).hour_ending} interval {row.slot % 4 + 1}"
            ),
            link=lambda row: f"{_ledger_url(row.ledger.pk)}{row.slot}/",
            order_by=attrgetter("slot"),
        ),
        *(Col(name, value=f"line.{name}") for name in ("cause", *quantities)),
        *(Col(a.dollars_field, a.label, f"line.{a.dollars_field}") for a in amounts),
        Col("waits_for", value="line.waits_for", style="status"),
    ]


def _statement(request: Request, pk: int) -> Statement:
    statement: Statement = get_object_or_404(Statement.objects.visible_to(request.user), pk=pk)
    return statement


def _ledger(request: Request, pk: int) -> Ledger:
    return get_object_or_404(
        Ledger.objects.visible_to(request.user).select_related("statement"), pk=pk
    )


def _about(statement: Statement) -> dict[str, Any]:
    """What every page of a statement says about it."""
    versions = list(charges.versions(statement))
    return {
        "statement": statement,
        "versions": versions,
        "newer": versions[-1] if versions[-1] != statement else None,
        "is_what_if": rules.periods().on(statement.trade_date) != statement.rules,
    }


@page(Right.READ_CHARGES)
def statement(request: Request, pk: int) -> HttpResponseBase:
    shown = _statement(request, pk)
    name = f"statement {shown} {shown.rules}"
    match request.GET.get("export"):
        case "lines":
            return downloads.csv(name, exports.charges(Statement.objects.filter(pk=pk)))
        case "xlsx":
            return downloads.xlsx(name, documents.statement_workbook(shown))

    ledgers = sorted(shown.ledgers.all(), key=lambda ledger: -ledger.charge_amount)
    columns = [
        Col("market_id", link=lambda ledger: reverse("settlements:ledger", args=[ledger.pk])),
        Col("contract"),
        Col("intertie", value=lambda ledger: f"{ledger.intertie} {ledger.direction}"),
        *totals_columns(lambda ledger: ledger.totals, link=lambda ledger: _ledger_url(ledger.pk)),
        *(Col(a.dollars_field, a.label, partial(_other, a)) for a in BESIDE_THE_CHARGE),
    ]
    about, dates = _about(shown), markettime.one_day(shown.trade_date)
    deviating = [
        Placed(ledger, *found)
        for ledger in ledgers
        if ledger.deviation_mwh or ledger.incomplete_count
        for found in ledger.lines(deviating=True)
    ]
    named = [Col("market_id", value="ledger.market_id"), *_line_columns([CHARGE])]
    deviations = Table(request, deviating, named, empty="", name="deviations", size=None)
    return deviations.download() or pages.listing(
        request,
        "settlements/statement.html",
        Table(
            request,
            ledgers,
            columns,
            empty="There was no energy award or counting tag that day.",
            size=None,
        ),
        title=f"Statement, {shown.sc_id} {shown.trade_date}",
        deviations=deviations,
        lines_url=f"#{deviations.anchor}" if about["newer"] else links.lines_of(shown),
        suppliers=Inputs(shown).suppliers(),
        is_stale=not about["newer"]
        and staleness.is_stale(shown.trade_date, shown.sc_id, shown.rules),
        paid=None
        if about["newer"] or shown.rule_set.formula.is_monthly
        else months.paid(request.user, dates, rules=shown.rules, sc=shown.sc_id),
        **about,
    )


def _other(amount: OtherAmount, ledger: Ledger) -> object:
    if ledger.is_exempt:
        return "exempt"
    total = ledger.total_of(amount)
    if not total.incomplete:
        return total.amount
    missing = f"{total.incomplete} missing"
    return f"{exact.money_text(total.amount)}, {missing}" if total.amount else missing


@page(Right.READ_CHARGES)
def changes(request: Request, pk: int) -> HttpResponseBase:
    shown = _statement(request, pk)
    columns = [
        Col(
            "market_id",
            value="ledger.market_id",
            link=lambda m: reverse("settlements:interval", args=[m.ledger.pk, m.slot]),
        ),
        Col("hour_ending", "HE", value=lambda move: markettime.position(move.start).hour_ending),
        Col("interval", value=lambda move: markettime.position(move.start).interval),
        Col("old_amount", "Charge was", value=lambda move: _charge(move.before)),
        Col("new_amount", "Charge is", value=lambda move: _charge(move.after)),
        *(
            Col(
                f"change_in_{amount.dollars_field}",
                f"{amount.label} moved by",
                value=methodcaller("change_in", amount.dollars_field),
            )
            for amount in AMOUNTS
        ),
        Col("why", "Because of", value=lambda move: ". ".join(move.reasons), style="prose"),
    ]
    table = Table(
        request, moves.moves(shown), columns, empty="No line differs from an earlier version."
    )
    return pages.listing(
        request, "settlements/changes.html", table, title=f"What moved in {shown}", **_about(shown)
    )


def _charge(line: Any) -> object:
    if line is None:
        return "no line"
    return "incomplete" if line.charge_amount is None else line.charge_amount


@page(Right.READ_CHARGES)
def ledger(request: Request, pk: int) -> HttpResponseBase:
    shown = _ledger(request, pk)
    if request.GET.get("export"):
        lines = exports.charges(Statement.objects.filter(pk=shown.statement_id), pk=pk)
        return downloads.csv(f"{shown.market_id} {shown.statement}", lines)
    rows = [Placed(shown, *found) for found in shown.lines()]
    by_slot = {row.slot: row.line for row in rows}
    series = {"Award": "reference_mw", "Market level": "tagged_mw", "Final level": "final_mw"}
    chart = charts.steps(
        shown.statement.trade_date,
        {
            label: [getattr(by_slot.get(s), n, None) for s in range(len(shown.slots))]
            for label, n in series.items()
        },
    )
    table = Table(request, rows, _line_columns(AMOUNTS), empty="", size=None)
    return pages.show(
        request,
        "settlements/ledger.html",
        title=shown.market_id,
        ledger=shown,
        table=table,
        chart=chart,
        **_about(shown.statement),
    )


@page(Right.READ_CHARGES)
def interval(request: Request, pk: int, slot: int) -> HttpResponseBase:
    shown = _ledger(request, pk)
    slots = [number for number, text in enumerate(shown.slots) if text]
    if slot not in slots:
        raise Http404
    inputs = Inputs(shown.statement)
    start = markettime.intervals(shown.statement.trade_date)[slot]
    explained, line = inputs.explained(shown)[slot], line_in(shown.slots[slot])
    return pages.show(
        request,
        "settlements/interval.html",
        title=f"{shown.market_id}, {markettime.position(start)}",
        ledger=shown,
        line=line,
        explained=explained,
        is_superseded=explained.charge != line.charge_amount,
        award=inputs.award(shown) if explained.measured.facts.award else None,
        tags=inputs.tags(shown, slot),
        prices=inputs.prices(shown, slot),
        tie=inputs.ties.get(shown.intertie),
        earlier=max((s for s in slots if s < slot), default=None),
        later=min((s for s in slots if s > slot), default=None),
        **_about(shown.statement),
    )
