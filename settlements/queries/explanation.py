"""Read a line's inputs again as its statement saw them, and work it through."""

from dataclasses import dataclass
from datetime import datetime

from portal import markettime
from portal.markettime import DateRange
from portal.masterfile.records import Tie
from settlements.formulas import explain
from settlements.formulas.catalog import RULE_SETS
from settlements.formulas.lines import Result, settle_line
from settlements.formulas.ruleset import Parameter, values_of
from settlements.models import Line, Price, Statement
from settlements.queries import inputs
from tagging import queries as tagging
from tagging.models import Award
from tagging.rules import levels
from tagging.rules.awards import ENERGY
from tagging.rules.book import CheckedTag


@dataclass(frozen=True)
class TagUsed:
    verdict_id: int
    checked: CheckedTag
    delivery: levels.Delivery  # What it delivers, or would if it counted.
    added_in: bool  # Whether that is part of this line.


@dataclass(frozen=True)
class PriceUsed:
    market: str
    interval_start: datetime
    row: Price | None


@dataclass(frozen=True)
class Explanation:
    result: Result
    award: Award | None
    tags: list[TagUsed]
    node: str
    prices: list[PriceUsed]

    @property
    def sentence(self) -> str:
        return explain.sentence(self.result)

    @property
    def reference_basis(self) -> str:
        return explain.reference_basis(self.result)

    @property
    def workings(self) -> list[explain.Working]:
        return explain.beside_the_charge(self.result)


def results(statement: Statement, market_id: str, contract: str) -> dict[datetime, Result]:
    """Every line of one market ID and contract, settled again by the same formulas."""
    day = inputs.day(statement.sc_id, statement.trade_date, as_of=statement.revision)
    placement = day.placements.get(market_id)
    tie = _tie(statement, placement.intertie if placement else "")
    prices = inputs.price_book([tie] if tie else [], day.trade_date, as_of=statement.revision)
    parameters = values_of([Parameter(**parameter) for parameter in statement.parameters])
    return {
        facts.interval_start: settle_line(facts, RULE_SETS[statement.rules], parameters)
        for facts in day.facts(prices)
        if (facts.market_id, facts.contract) == (market_id, contract)
    }


def explanation(line: Line) -> Explanation:
    statement = line.statement
    dates = DateRange(statement.trade_date, statement.trade_date)
    awards = tagging.award_rows(statement.sc_id, dates, as_of=statement.revision).filter(
        market_id=line.market_id,
        product=ENERGY,
        contract=line.contract,
        interval_start=line.interval_start,
    )
    tie = _tie(statement, line.intertie)
    return Explanation(
        result=results(statement, line.market_id, line.contract)[line.interval_start],
        award=awards.first(),
        tags=_tags(line, dates),
        node=tie.price_node if tie else "",
        prices=_prices(line, tie),
    )


def _tie(statement: Statement, intertie: str) -> Tie | None:
    return Tie(**statement.ties[intertie]) if intertie in statement.ties else None


def _tags(line: Line, dates: DateRange) -> list[TagUsed]:
    """The tags that count, and those that were probably meant to: a typo is the usual cause."""
    start, stop = line.interval_start, line.interval_start + markettime.INTERVAL
    rows = tagging.verdicts(line.statement.sc_id, dates, as_of=line.statement.revision)
    used = []
    for row in rows.filter(tag__names__icontains=line.market_id):
        checked = tagging.checked_tag(row)
        named = (line.market_id, line.contract, ENERGY)
        matches = any((leg.market_id, leg.contract, leg.product) == named for leg in checked.legs)
        if matches or not checked.counts:
            for _, delivery in levels.deliveries(checked.tag, start, stop):
                used.append(TagUsed(row.pk, checked, delivery, matches and checked.counts))
    return used


def _prices(line: Line, tie: Tie | None) -> list[PriceUsed]:
    hour = markettime.floor(line.interval_start, markettime.HOUR)
    rows = {}
    if tie:
        found = inputs.price_rows(tie, hour, hour + markettime.HOUR, as_of=line.statement.revision)
        rows = {(price.market, price.interval_start): price for price in found}
    return [PriceUsed(*key, rows.get(key)) for key in inputs.price_keys(line.interval_start)]
