"""Settle one SC's trade date, and write a new statement if anything changed."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, astuple
from datetime import date
from decimal import Decimal
from fractions import Fraction
from operator import attrgetter
from typing import Any, NamedTuple

from portal.db import bulk, locks
from portal.exact import MONEY_PLACES, QUANTITY_PLACES, rounded
from portal.masterfile.records import Tie
from portal.revisions.queries import latest_revision
from settlements.formulas.catalog import RULE_SETS
from settlements.formulas.day import Day
from settlements.formulas.lines import Result, Status, settle_line
from settlements.formulas.ruleset import Parameter, values_of
from settlements.models import Line, RunItem, Statement
from settlements.queries import inputs
from tagging.rules.awards import AWARD_FIELDS

_LINES = "the calculation"


class LineRow(NamedTuple):
    """The fields of a ``Line``, rounded as they are stored."""

    market_id: str
    contract: str
    interval_start: Any
    intertie: str
    direction: str
    status: str
    waits_for: str
    reference_mw: Decimal | None
    tagged_mw: Decimal | None
    final_mw: Decimal | None
    binding_mw: Decimal | None
    deviation_mwh: Decimal | None
    deviation_amount: Decimal | None
    fmm_mwh: Decimal | None
    fmm_amount: Decimal | None
    adjustment_mwh: Decimal | None
    adjustment_amount: Decimal | None
    reversal_mwh: Decimal | None
    reversal_amount: Decimal | None


def settle_item(*, run_id: int, sc: str, trade_date: str, rules: str) -> None:
    """The job behind each item of a run. Running it twice writes one statement."""
    day = date.fromisoformat(trade_date)
    statement, rows = _draft(sc, day, rules)
    with locks.exclusive(f"statement {sc} {day} {rules}"):
        same_day = Statement.objects.filter(sc=sc, trade_date=day, rules=rules)
        last = same_day.order_by("version").last()
        item = RunItem.objects.filter(run=run_id, sc=sc, trade_date=day)
        # Another worker may have settled later inputs while this one was computing.
        if last and (last.digests == statement.digests or last.revision > statement.revision):
            item.update(statement=last)
            return
        statement.version = last.version + 1 if last else 1
        statement.changed = _what_changed(last, statement) if last else []
        statement.save()
        bulk.insert(Line, LineRow._fields, rows, statement=statement.pk)
        item.update(statement=statement, wrote_statement=True)


def line_row(result: Result) -> LineRow:
    facts, schedule = result.facts, result.schedule
    amounts = (result.deviation, result.fmm, result.adjustment, result.reversal)
    levels = (schedule.reference, facts.delivery.market, facts.delivery.final, schedule.binding)
    return LineRow(
        facts.market_id,
        facts.contract,
        facts.interval_start,
        facts.intertie,
        facts.direction,
        result.status.value,
        " and ".join(result.waits_for),
        *(_round(mw, QUANTITY_PLACES) for mw in levels),
        *(
            figure
            for amount in amounts
            for figure in (_round(amount.mwh, QUANTITY_PLACES), _round(amount.dollars, MONEY_PLACES))
        ),
    )


def _round(value: Fraction | None, places: int) -> Decimal | None:
    return None if value is None else rounded(value, places)


def _draft(sc: str, trade_date: date, rules: str) -> tuple[Statement, list[LineRow]]:
    revision = latest_revision()
    day = inputs.day(sc, trade_date, as_of=revision)
    used = {placement.intertie for placement in day.placements.values()}
    ties = [tie for code, tie in sorted(day.master_file.ties.items()) if code in used]
    prices = inputs.price_book(ties, trade_date, as_of=revision)

    rule_set = RULE_SETS[rules]
    parameters = rule_set.in_force(trade_date)
    values = values_of(parameters)
    results = [settle_line(facts, rule_set, values) for facts in day.facts(prices)]
    rows = [line_row(result) for result in results]

    statement = Statement(
        sc_id=sc,
        trade_date=trade_date,
        rules=rules,
        revision=revision,
        parameters=[{"name": p.name, "value": p.value, "source": p.source} for p in parameters],
        ties={tie.code: asdict(tie) for tie in ties},
        digests=_digests(day, ties, parameters, results, rows),
        provisional=day.provisional_reasons,
        line_count=len(rows),
        incomplete_count=sum(row.status == Status.INCOMPLETE for row in rows),
        waiting_count=sum(bool(row.waits_for) for row in rows),
        deviation_mwh=sum((row.deviation_mwh or 0 for row in rows), Decimal(0)),
        deviation_amount=sum((row.deviation_amount or 0 for row in rows), Decimal(0)),
    )
    return statement, rows


def _digests(
    day: Day,
    ties: Sequence[Tie],
    parameters: Sequence[Parameter],
    results: Sequence[Result],
    rows: Sequence[LineRow],
) -> dict[str, str]:
    """Hash the values that were used, so that loading the same ones again changes nothing."""
    prices = {(r.facts.intertie, r.facts.interval_start): r.facts.prices for r in results}
    parts: dict[str, list[Any]] = {
        "awards": list(map(attrgetter(*AWARD_FIELDS), day.awards)),
        "tags": [(c.tag.model_dump_json(),) for c in day.tags],
        "tag verdicts": [(c.tag.tag_id, c.verdict, c.counts) for c in day.tags],
        "prices": [(*key, *p.rtd, p.fmm, p.day_ahead) for key, p in prices.items()],
        "the Master File": [
            *((market_id, *astuple(place)) for market_id, place in day.placements.items()),
            *((tie.code, tie.price_node) for tie in ties),
        ],
        "the rule parameters": [(p.name, p.value) for p in parameters],
        _LINES: list(rows),
    }
    return {name: _digest(part) for name, part in parts.items()}


def _digest(rows: Sequence[Sequence[object]]) -> str:
    lines = sorted("\x1f".join(map(str, row)) for row in rows)
    return hashlib.sha256("\x1e".join(lines).encode()).hexdigest()


def _what_changed(last: Statement, new: Statement) -> list[str]:
    """The calculation is named only when the lines moved and no input did."""
    changed = [name for name, digest in new.digests.items() if last.digests.get(name) != digest]
    return [name for name in changed if name != _LINES] or changed
