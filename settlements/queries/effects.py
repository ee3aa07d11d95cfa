"""Which settled days a change reaches, and the dollars that it would move on them."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from typing import NamedTuple

from django.db.models import Max
from django.utils import timezone

from portal import exact, markettime
from portal.accounts.models import User
from portal.effects.values import ALLOCATION, Amounts, Effect, Move, Sum, runs_of
from portal.markettime import DateRange
from portal.masterfile.records import MasterFile
from portal.revisions.models import Touch
from portal.revisions.operations import Change
from portal.revisions.queries import latest_revision
from settlements.formulas import day as settle
from settlements.formulas.measure import calculator
from settlements.formulas.ruleset import RuleSet
from settlements.models import Price, Settled, Statement
from settlements.queries import prices, rules
from settlements.queries.rules import Periods
from settlements.queries.touched import days_to_settle
from tagging.queries import changes, days
from tagging.rules.day import Day

# Someone is waiting for a forecast, so it stops after some seconds' work: the latest statements
# that hold this many lines. Each also counts as some lines more, for the cost of reading it.
MOST_LINES = 400_000
_LINES_TO_READ_ONE = 800

ScDay = tuple[str, date]
Touches = Mapping[tuple[str, str], Iterable[DateRange]]  # The keys are a touch's scope and name.


class _Head(NamedTuple):
    """An SC's newest statement for a day under one rule set."""

    sc: str
    trade_date: date
    rules: str
    nodes: list[str]
    line_count: int


class SettledDays:
    """The portal's ``effects.queries.SettledDays``."""

    def last_date(self) -> date | None:
        last: date | None = Settled.objects.aggregate(last=Max("trade_date"))["last"]
        return last

    def has_lines(self) -> bool:
        return Statement.objects.filter(line_count__gt=0).exists()

    def to_settle(self, revisions: Collection[int], user: User) -> set[date]:
        return {day for day, _ in days_to_settle(revisions, user, now=timezone.now())}

    def version(self) -> object:
        return latest_revision(), Statement.objects.aggregate(last=Max("pk"))["last"]

    def touched_by(self, change: Change) -> set[ScDay]:
        touched = {(head.sc, head.trade_date) for head in _touched_heads(change.touched)}
        return touched | _reallocated(change)

    def forecast(self, change: Change, registered: MasterFile) -> Callable[[], Effect]:
        preview = changes.Preview(change, registered, changes.judgements(change, registered))
        return _Forecast(preview, periods_after=rules.periods()).effect


@dataclass(frozen=True)
class _Forecast:
    """Both sides are settled afresh, so that it shows this change and no other that is pending."""

    preview: changes.Preview
    periods_after: Periods

    def effect(self) -> Effect:
        change = self.preview.change
        with_other_tags = self.preview.days_with_other_tags()
        touches = defaultdict(set, {key: set(spans) for key, spans in change.touched.items()})
        for sc, day in with_other_tags:
            touches[Touch.Scope.SC, sc].add(markettime.one_day(day))
        heads = self._one_for_each_day(_touched_heads(touches))

        # A price or a market-wide change may move any day that it touches. But most days that a
        # registration touches have nothing under its ID, and so cannot move.
        wide = {
            (scope, name): spans
            for (scope, name), spans in touches.items()
            if scope != Touch.Scope.SC
        }
        may_move = {(head.sc, head.trade_date) for head in _touched_heads(wide)} | with_other_tags
        if heads:
            may_move |= self.preview.days_with_other_schedules()
        within_limit, beyond = _split_at_limit(heads[key] for key in may_move & heads.keys())
        return Effect(
            reached=runs_of(heads.keys() | _reallocated(change)),
            is_forecast=True,
            flips=self.preview.flips(),
            moves=[move for move in self._moves(within_limit) if move.before != move.after],
            not_worked_out=runs_of((head.sc, head.trade_date) for head in beyond),
        )

    def _one_for_each_day(self, heads: Iterable[_Head]) -> dict[ScDay, _Head]:
        """The statement in force, or a what-if where the day has no other."""

        def preference(head: _Head) -> tuple[bool, str]:
            return head.rules == self._periods_before.on(head.trade_date), head.rules

        return {(head.sc, head.trade_date): head for head in sorted(heads, key=preference)}

    def _moves(self, heads: Iterable[_Head]) -> Iterator[Move]:
        by_day: dict[date, dict[str, _Head]] = defaultdict(dict)
        for head in heads:
            by_day[head.trade_date][head.sc] = head
        rule_set = cache(rules.rule_set)
        for trade_date, by_sc in by_day.items():
            stored = list(days.of_scs(sorted(by_sc), trade_date))
            prices_before = prices.price_book(list(stored[0].ties.values()), trade_date)
            prices_after = prices.price_book(
                list(self.preview.registered.ties_on(trade_date).values()),
                trade_date,
                unwritten=self._new_prices[trade_date],
            )
            for day in stored:
                head, after = by_sc[day.sc], self.preview.day_after(day)
                yield Move(
                    sc=day.sc,
                    trade_date=trade_date,
                    before=_amounts(day, rule_set(head.rules), prices_before),
                    after=_amounts(after, rule_set(self._rules_after(head)), prices_after),
                )

    def _rules_after(self, head: _Head) -> str:
        """The day keeps its statement's rule set, unless the change puts another in force."""
        in_force = self.periods_after.on(head.trade_date)
        return head.rules if in_force == self._periods_before.on(head.trade_date) else in_force

    @cached_property
    def _periods_before(self) -> Periods:
        return rules.periods()

    @cached_property
    def _new_prices(self) -> Mapping[date, list[prices.PriceSeries]]:
        by_day = defaultdict(list)
        for (day, node, market, tie), (slots,) in self.preview.change.written[Price].items():
            by_day[day].append(prices.PriceSeries(tie, node, market, tuple(slots)))
        return by_day


def _touched_heads(touches: Touches) -> Iterator[_Head]:
    spans_of = {
        (scope, name): markettime.merged(spans)
        for (scope, name), spans in touches.items()
        if scope != Touch.Scope.DEMAND
    }
    heads = Settled.objects.all()
    if all(scope == Touch.Scope.SC for scope, _ in spans_of):
        heads = heads.filter(sc__in=[sc for _, sc in spans_of])
    for span in markettime.merged(span for spans in spans_of.values() for span in spans):
        rows = heads.filter(trade_date__range=(span.first, span.last))
        for row in rows.values_list("sc", "trade_date", "rules", "nodes", "statement__line_count"):
            head = _Head(*row)
            for scope in Touch.scopes_of(head.sc, head.nodes):
                if any(head.trade_date in dates for dates in spans_of.get(scope, ())):
                    yield head
                    break


def _reallocated(change: Change) -> set[ScDay]:
    """The settled dates on which the change has new demand, and so a new allocation."""
    settled_dates = Settled.objects.values_list("trade_date", flat=True).distinct()
    return {
        (ALLOCATION, day)
        for dates in markettime.merged(change.touched.get((Touch.Scope.DEMAND, ""), ()))
        for day in settled_dates.filter(trade_date__range=(dates.first, dates.last))
    }


def _split_at_limit(heads: Iterable[_Head]) -> tuple[list[_Head], list[_Head]]:
    """The latest statements that a forecast has time for, and the rest."""
    latest_first = sorted(heads, key=lambda head: (-head.trade_date.toordinal(), head.sc))
    lines = 0
    for count, head in enumerate(latest_first):
        if lines >= MOST_LINES:
            return latest_first[:count], latest_first[count:]
        lines += head.line_count + _LINES_TO_READ_ONE
    return latest_first, []


def _amounts(day: Day, rule_set: RuleSet, book: settle.PriceBook) -> Amounts:
    its_calculator = calculator(rule_set.formula.name, rule_set.in_force(day.trade_date))
    charges: list[int | None] = []
    others: list[int | None] = []
    for ledger in settle.ledgers(day, book, its_calculator):
        if ledger.placement.is_dynamic:
            continue  # Its amounts are blank because it is exempt, and not for lack of data.
        for charge, *beside in ledger.cents.values():
            charges.append(charge)
            others.append(None if None in beside else sum(filter(None, beside)))
    return Amounts(rules=rule_set.name, charge=_sum(charges), others=_sum(others))


def _sum(cents: list[int | None]) -> Sum:
    return Sum(dollars=exact.dollars(sum(filter(None, cents))), blank_lines=cents.count(None))
