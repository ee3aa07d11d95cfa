"""Work out an SC's statements in memory. Nothing here writes, so it needs no lock."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from decimal import Decimal
from typing import NamedTuple

from portal import markettime
from portal.masterfile.records import Tie
from settlements.formulas import day as settle
from settlements.formulas.day import DraftLedger, PriceBook
from settlements.formulas.declarations import AMOUNTS, BESIDE_THE_CHARGE
from settlements.formulas.measure import calculator
from settlements.formulas.ruleset import RuleSet
from settlements.formulas.summary import Summary, Totals, charges_by_slot
from settlements.models import Statement
from settlements.operations.restatements import CALCULATION_DIGEST
from tagging.rules.day import Day

_OTHER_PLACES = [AMOUNTS.index(amount) for amount in BESIDE_THE_CHARGE]


class LedgerRow(NamedTuple):
    """The fields of a ``Ledger``, but for its statement, which has no ID yet."""

    market_id: str
    contract: str
    intertie: str
    direction: str
    is_exempt: bool
    others: list[list[int]]
    slots: Sequence[str]
    line_count: int
    incomplete_count: int
    deviation_mwh: Decimal
    charge_amount: Decimal


class StatementDraft(NamedTuple):
    """A statement that is not saved, with the rows that would be saved beside it."""

    statement: Statement
    ledger_rows: list[LedgerRow]
    declines: Sequence[Sequence[str]] = ()


def drafts_of(
    day: Day, rule_sets: Sequence[RuleSet], book: PriceBook, *, revision: int
) -> Iterator[StatementDraft]:
    """Settle a day under each rule set. Its inputs are read, and hashed, once for them all."""
    interties = {day.placements[key.market_id].intertie for key in settle.line_keys(day)}
    ties = [tie for code, tie in sorted(day.ties.items()) if code in interties]
    copy_of_ties = {tie.code: _copy_of(tie) for tie in ties}
    provisional = settle.provisional_reasons(day)
    sheets = settle.worksheets(day, book)
    input_digests = _input_digests(day, ties, book, sheets)

    for rule_set in rule_sets:
        parameters = rule_set.in_force(day.trade_date)
        its_calculator = calculator(rule_set.formula.name, parameters)
        ledgers = [sheet.settle(its_calculator) for sheet in sheets]
        own_digests = {
            "the rule parameters": digest((one.name, one.value) for one in parameters),
            CALCULATION_DIGEST: digest((*ledger.key, *ledger.slots) for ledger in ledgers),
        }
        statement = Statement(
            sc_id=day.sc,
            trade_date=day.trade_date,
            rules=rule_set.name,
            revision=revision,
            formula=rule_set.formula.name,
            parameters=[
                {"name": one.name, "value": one.value, "source": one.source} for one in parameters
            ],
            ties=copy_of_ties,
            digests=input_digests | own_digests,
            provisional=provisional,
        )
        yield _added_up(statement, ledgers)


def digest(rows: Iterable[Iterable[str]]) -> str:
    """Hash a table of texts. ASCII's record and unit separators keep its cells apart."""
    text = "\x1e".join("\x1f".join(row) for row in rows)
    return hashlib.sha256(text.encode()).hexdigest()


def _copy_of(tie: Tie) -> dict[str, object]:
    """``dataclasses.asdict`` would copy each value deeply, which is slow and not needed."""
    return {field.name: getattr(tie, field.name) for field in fields(tie)}


def _added_up(statement: Statement, ledgers: Sequence[DraftLedger]) -> StatementDraft:
    """Give a statement the totals of its ledgers."""
    summary, totals, rows = Summary(), Totals(), []
    for ledger in ledgers:
        ledger_totals = summary.add_ledger(ledger)
        totals += ledger_totals
        rows.append(_ledger_row(ledger, ledger_totals))

    statement.line_count = totals.lines
    statement.incomplete_count = totals.incomplete
    statement.deviation_mwh = totals.mwh
    statement.charge_amount = totals.amount
    statement.summary = summary.stored()
    collected = charges_by_slot(ledgers)
    slots = range(len(markettime.intervals(statement.trade_date)))
    statement.collected = [str(collected.get(slot) or "") for slot in slots]
    return StatementDraft(statement, rows, summary.declines.stored())


def _ledger_row(ledger: DraftLedger, totals: Totals) -> LedgerRow:
    cents_by_amount = list(zip(*ledger.cents.values(), strict=True))
    others = []
    for place in _OTHER_PLACES:
        cents = cents_by_amount[place]
        others.append([sum(filter(None, cents)), cents.count(None)])
    return LedgerRow(
        market_id=ledger.key.market_id,
        contract=ledger.key.contract,
        intertie=ledger.placement.intertie,
        direction=ledger.placement.direction,
        is_exempt=ledger.placement.is_dynamic,
        others=others,
        slots=ledger.slots,
        line_count=totals.lines,
        incomplete_count=totals.incomplete,
        deviation_mwh=totals.mwh,
        charge_amount=totals.amount,
    )


def _input_digests(
    day: Day, ties: Sequence[Tie], book: PriceBook, sheets: Sequence[settle.LedgerWorksheet]
) -> dict[str, str]:
    """Hash the values that were used, so that loading the same ones again changes nothing.

    The names are stored, and are shown to an SC as the reasons for a new version.
    """
    placements = [map(str, sheet.placement) for sheet in sheets]
    price_nodes = [(tie.code, tie.price_node) for tie in ties]
    return {
        "awards": digest((*award.key, *award.slots) for award in day.awards),
        "tags": digest([checked.document] for checked in day.tags),
        "tag verdicts": digest(
            (checked.outline.tag_id, checked.verdict, str(checked.counts)) for checked in day.tags
        ),
        "prices": digest(_prices_used(tie, book, sheets) for tie in ties),
        "the Master File": digest([*placements, *price_nodes]),
    }


def _prices_used(tie: Tie, book: PriceBook, sheets: Sequence[settle.LedgerWorksheet]) -> list[str]:
    """Only an interval that has a line counts, so that other prices restate nothing."""
    used: set[int] = set()
    for sheet in sheets:
        if sheet.placement.intertie == tie.code:
            for slots, _ in sheet.runs:
                used.update(slots)
    prices = book[tie.code]
    return [prices[slot].text for slot in sorted(used)]
