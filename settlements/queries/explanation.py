"""Read a statement's inputs again as it saw them, and work its lines through."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property

from portal import markettime
from portal.masterfile.records import Tie
from portal.revisions.models import Revision
from settlements.formulas import day as settle
from settlements.formulas.explain import Explained
from settlements.models import Ledger, Price, Statement
from settlements.queries import prices
from tagging.models import Award
from tagging.queries import days
from tagging.rules import levels
from tagging.rules.awards import ENERGY, Key
from tagging.rules.book import CheckedTag
from tagging.rules.day import Day


@dataclass(frozen=True)
class TagUsed:
    """A tag on a line, with what it delivers there, or would if it counted."""

    checked: CheckedTag
    delivery: levels.Delivery


@dataclass(frozen=True)
class PriceUsed:
    """One of a line's five prices, and the row that it came from, if it was loaded."""

    market: str
    interval_start: datetime
    lmp: Decimal | None = None
    row: Price | None = None


@dataclass(frozen=True)
class Inputs:
    """One statement's inputs, however they have been corrected since."""

    statement: Statement

    @cached_property
    def day(self) -> Day:
        return days.day(
            self.statement.sc_id, self.statement.trade_date, as_of=self.statement.revision
        )

    @cached_property
    def ties(self) -> dict[str, Tie]:
        return {code: Tie(**tie) for code, tie in self.statement.ties.items()}

    def explained(self, ledger: Ledger) -> dict[int, Explained]:
        """Each line of a ledger by its slot, settled again by the same formulas."""
        calculator, key = self.statement.calculator, _key(ledger)
        tie = self.ties.get(ledger.intertie)
        loaded = (
            prices.PriceSeries(tie=row.tie, node=row.node, market=row.market, slots=row.slots)
            for row in self._prices
        )
        book = prices.book_of([tie] if tie else [], self.day.trade_date, loaded)
        lmps = settle.prices_of(self.day, key, book)
        by_slot = {}
        for slots, facts in settle.facts_by_slot(self.day, key, calculator):
            for slot in slots:
                by_slot[slot] = Explained(calculator.measure(facts), lmps[slot], calculator.formula)
        return by_slot

    def award(self, ledger: Ledger) -> Award | None:
        rows = days.award_rows(self.day.sc, self._dates, as_of=self.statement.revision)
        row: Award | None = rows.filter(**_key(ledger)._asdict()).first()
        return row

    def tags(self, ledger: Ledger, slot: int) -> list[TagUsed]:
        """The tags that count, and those that were meant to."""
        used = []
        for checked, _ in self.day.legs.get(_key(ledger), ()):
            delivery = levels.deliveries(checked.outline, self.day.trade_date)[slot]
            if delivery.is_tagged:
                used.append(TagUsed(checked, delivery))
        return used

    def prices(self, ledger: Ledger, slot: int) -> list[PriceUsed]:
        tie, trade_date = self.ties.get(ledger.intertie), self.statement.trade_date
        series = [row for row in self._prices if tie and prices.is_for(tie, row.node, row.tie)]
        used = []
        for market, index in prices.places(slot):
            start = prices.start_of(market, trade_date, index)
            with_a_price = (row for row in series if row.market == market and row.slots[index])
            if row := next(with_a_price, None):
                used.append(PriceUsed(market, start, Decimal(row.slots[index]), row))
            else:
                used.append(PriceUsed(market, start))
        return used

    def suppliers(self) -> list[str]:
        """Who supplied the awards and tags."""
        sc, revision = self.statement.sc_id, self.statement.revision
        awards = days.award_rows(sc, self._dates, as_of=revision).values("added_in")
        tags = days.verdicts(sc, self._dates, as_of=revision).values("tag__added_in")
        revisions = Revision.objects.filter(pk__in=awards.union(tags))
        return sorted({row.supplier for row in revisions.select_related("actor")})

    @property
    def _dates(self) -> markettime.DateRange:
        return markettime.one_day(self.statement.trade_date)

    @cached_property
    def _prices(self) -> list[Price]:
        """A series for one tie comes before its node's, as it outranks that."""
        rows = prices.rows(self.ties.values(), as_of=self.statement.revision)
        return list(rows.filter(trade_date=self.statement.trade_date).order_by("-tie"))


def _key(ledger: Ledger) -> Key:
    return Key(ledger.market_id, ENERGY, ledger.contract)
