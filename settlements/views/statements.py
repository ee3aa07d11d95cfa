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
    """A line with its ledger and time, as a row of a table."""

    ledger: Ledger
    slot: int
    start: datetime
    line: Line


@lru_cache(maxsize=256)
def _ledger_url(pk: int) -> str:
    return reverse("settlements:ledger", args=[pk])


def _interval_name(row: Placed) -> str:
    position = markettime.position(row.start)
    return f"HE{position.hour_ending} interval {position.interval}"


def _interval_url(row: Placed) -> str:
    """It extends its ledger's address, which is quicker than reversing one for every line."""
    return f"{_ledger_url(row.ledger.pk)}{row.slot}/"


def _line_columns(amounts: Iterable[Amount]) -> list[Col]:
    fields = ("cause", "reference_mw", "tagged_mw", "final_mw", CHARGE.mwh_field)
    return [
        Col("interval", value=_interval_name, link=_interval_url, order_by=attrgetter("slot")),
        *(Col(field, value=f"line.{field}") for field in fields),
        *(
            Col(amount.dollars_field, amount.label, f"line.{amount.dollars_field}")
            for amount in amounts
        ),
        Col("waits_for", value="line.waits_for", style="status"),
    ]


def _rows_of(ledger: Ledger, *, deviating: bool = False) -> list[Placed]:
    lines = ledger.lines(deviating=deviating)
    return [Placed(ledger, slot, start, line) for slot, start, line in lines]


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
    newest = versions[-1]
    return {
        "statement": statement,
        "versions": versions,
        "newer": None if newest == statement else newest,
        "is_what_if": rules.periods().on(statement.trade_date) != statement.rules,
    }


@page(Right.READ_CHARGES)
def statement(request: Request, pk: int) -> HttpResponseBase:
    """A statement's totals for each market ID, and its deviating lines."""
    shown = _statement(request, pk)
    name = f"statement {shown} {shown.rules}"
    match request.GET.get("export"):
        case "lines":
            return downloads.csv_text(name, exports.charges_csv(Statement.objects.filter(pk=pk)))
        case "xlsx":
            return downloads.xlsx(name, documents.statement_workbook(shown))

    ledgers = sorted(shown.ledgers.all(), key=lambda ledger: -ledger.charge_amount)
    deviations = _deviations_table(request, ledgers)
    if download := deviations.download():
        return download

    about = _about(shown)
    is_newest = about["newer"] is None
    paid = None
    if is_newest and not shown.rule_set.formula.is_monthly:  # A month's payment is no one day's.
        dates = markettime.one_day(shown.trade_date)
        paid = months.paid(request.user, dates, rules=shown.rules, sc=shown.sc_id)
    return pages.listing(
        request,
        "settlements/statement.html",
        _ledgers_table(request, ledgers),
        title=f"Statement, {shown.sc_id} {shown.trade_date}",
        deviations=deviations,
        lines_url=links.lines_of(shown) if is_newest else f"#{deviations.anchor}",
        suppliers=Inputs(shown).suppliers(),
        is_stale=is_newest and staleness.is_stale(shown.trade_date, shown.sc_id, shown.rules),
        paid=paid,
        **about,
    )


def _ledgers_table(request: Request, ledgers: list[Ledger]) -> Table:
    def url(ledger: Ledger) -> str:
        return _ledger_url(ledger.pk)

    columns = [
        Col("market_id", link=url),
        Col("contract"),
        Col("intertie", value=lambda ledger: f"{ledger.intertie} {ledger.direction}"),
        *totals_columns(attrgetter("totals"), link=url),
    ]
    for amount in BESIDE_THE_CHARGE:
        columns.append(Col(amount.dollars_field, amount.label, partial(_total_cell, amount)))
    empty = "There was no energy award or counting tag that day."
    return Table(request, ledgers, columns, empty=empty, size=None)


def _deviations_table(request: Request, ledgers: list[Ledger]) -> Table:
    rows: list[Placed] = []
    for ledger in ledgers:
        if ledger.deviation_mwh or ledger.incomplete_count:
            rows += _rows_of(ledger, deviating=True)
    columns = [Col("market_id", value="ledger.market_id"), *_line_columns([CHARGE])]
    return Table(request, rows, columns, empty="", name="deviations", size=None)


def _total_cell(amount: OtherAmount, ledger: Ledger) -> object:
    """A ledger's total of an amount, with a count of any lines that lack it."""
    if ledger.is_exempt:
        return "exempt"
    total = ledger.total_of(amount)
    if not total.incomplete:
        return total.amount
    missing = f"{total.incomplete} missing"
    return f"{exact.money_text(total.amount)}, {missing}" if total.amount else missing


@page(Right.READ_CHARGES)
def changes(request: Request, pk: int) -> HttpResponseBase:
    """The lines that moved since the version before, and why."""
    shown = _statement(request, pk)
    columns = [
        Col(
            "market_id",
            value="ledger.market_id",
            link=lambda move: reverse("settlements:interval", args=[move.ledger.pk, move.slot]),
        ),
        Col("hour_ending", "HE", value=lambda move: markettime.position(move.start).hour_ending),
        Col("interval", value=lambda move: markettime.position(move.start).interval),
        Col("old_amount", "Charge was", value=lambda move: _charge_cell(move.before)),
        Col("new_amount", "Charge is", value=lambda move: _charge_cell(move.after)),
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


def _charge_cell(line: Line | None) -> object:
    if line is None:
        return "no line"
    return "incomplete" if line.charge_amount is None else line.charge_amount


@page(Right.READ_CHARGES)
def ledger(request: Request, pk: int) -> HttpResponseBase:
    """Every line of one market ID and contract on a statement."""
    shown = _ledger(request, pk)
    if request.GET.get("export"):
        lines = exports.charges(Statement.objects.filter(pk=shown.statement_id), pk=pk)
        return downloads.csv(f"{shown.market_id} {shown.statement}", lines)
    return pages.show(
        request,
        "settlements/ledger.html",
        title=shown.market_id,
        ledger=shown,
        table=Table(request, _rows_of(shown), _line_columns(AMOUNTS), empty="", size=None),
        chart=_levels_chart(shown),
        **_about(shown.statement),
    )


def _levels_chart(ledger: Ledger) -> charts.Chart:
    lines = [line_in(text) if text else None for text in ledger.slots]
    series = {
        "Award": [line.reference_mw if line else None for line in lines],
        "Market level": [line.tagged_mw if line else None for line in lines],
        "Final level": [line.final_mw if line else None for line in lines],
    }
    return charts.steps(ledger.statement.trade_date, series)


@page(Right.READ_CHARGES)
def interval(request: Request, pk: int, slot: int) -> HttpResponseBase:
    """One line, worked through from the inputs as its statement saw them."""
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
        stored_differently=explained.stored_differently(line),
        award=inputs.award(shown) if explained.measured.facts.award else None,
        tags=inputs.tags(shown, slot),
        prices=inputs.prices(shown, slot),
        tie=inputs.ties.get(shown.intertie),
        earlier=max((other for other in slots if other < slot), default=None),
        later=min((other for other in slots if other > slot), default=None),
        **_about(shown.statement),
    )
