"""Pay what the newest statements charged back to the SCs that serve demand, after every run."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from portal import exact, markettime
from portal.db import bulk, locks
from portal.markettime import DateRange
from settlements.formulas import sums
from settlements.formulas.allocation import UNALLOCATED, apportion
from settlements.formulas.ruleset import RuleSet
from settlements.models import Allocation, Demand, Share
from settlements.operations.drafts import digest
from settlements.queries import charges, months
from settlements.queries import rules as rule_queries
from tagging.queries import days

# This is two more places than an input has, so that a quarter of an hourly figure is exact.
DEMAND_PLACES = exact.INPUT_PLACES + 2


class _Charged(NamedTuple):
    """The fields of a statement that an allocation reads."""

    pk: int
    trade_date: date
    sc: str
    incomplete_count: int
    collected: Sequence[str]


class _Served(NamedTuple):
    """The fields of an SC's day of demand that an allocation reads."""

    pk: int
    sc: str
    slots: Sequence[str]


class _Pot(NamedTuple):
    """The money of one interval or one month, with each SC's claim on it."""

    cents: int
    weights: Mapping[str, int]


def allocate(*, trade_dates: Sequence[str], rules: str) -> None:
    """The job. It reads under a lock, so that the last to finish has seen the newest inputs."""
    rule_set = rule_queries.rule_set(rules)
    period_of = markettime.month_of if rule_set.formula.is_monthly else markettime.one_day
    periods = dict.fromkeys(period_of(date.fromisoformat(day)) for day in trade_dates)
    for dates in periods:
        with locks.exclusive(f"allocation {dates.first} {rules}"):
            _allocate(dates, rule_set)


def _allocate(dates: DateRange, rule_set: RuleSet) -> None:
    newest = charges.newest(None, dates, rules=rule_set.name).order_by("pk")
    statements = [_Charged(*row) for row in newest.values_list(*_Charged._fields)]
    loaded = Demand.objects.current().filter(trade_date__range=(dates.first, dates.last))
    demand = [_Served(*row) for row in loaded.order_by("pk").values_list(*_Served._fields)]
    settled = {(statement.trade_date, statement.sc) for statement in statements}
    has_unsettled_days = not settled.issuperset(days.scheduled(dates))

    # Neither kind of row is ever altered, so their IDs are enough to tell whether anything changed.
    statement_ids = [str(statement.pk) for statement in statements]
    demand_ids = [str(served.pk) for served in demand]
    basis = digest([statement_ids, demand_ids, [str(has_unsettled_days)]])
    earlier = Allocation.objects.filter(rules=rule_set.name, first_date=dates.first)
    if earlier.filter(basis=basis).exists():
        return

    if rule_set.formula.is_monthly:
        amounts = [charge.amount for charge in months.monthly_charges(None, dates, rule_set)]
        pots, has_unknown_charges = [_pot_of_month(amounts, demand)], None in amounts
    else:
        pots = _pots_of_intervals(statements, demand)
        has_unknown_charges = any(statement.incomplete_count for statement in statements)

    earlier.delete()
    allocation = Allocation.objects.create(
        rules=rule_set.name,
        first_date=dates.first,
        last_date=dates.last,
        basis=basis,
        collected_amount=exact.dollars(sum(pot.cents for pot in pots)),
        is_partial=has_unknown_charges or has_unsettled_days,
    )
    _store_shares(allocation, pots)


def _pot_of_month(amounts: Sequence[Decimal | None], demand: Sequence[_Served]) -> _Pot:
    weights: Counter[str] = Counter()
    for served in demand:
        weights[served.sc] += sum(map(_weight, served.slots))
    cents = sum(exact.units(amount, exact.MONEY_PLACES) for amount in amounts if amount)
    return _Pot(cents, weights)


def _pots_of_intervals(statements: Sequence[_Charged], demand: Sequence[_Served]) -> list[_Pot]:
    by_slot = zip(*(statement.collected for statement in statements), strict=True)
    pots = []
    for slot, charged in enumerate(by_slot):
        cents = sum(int(text) for text in charged if text)
        weights = {served.sc: _weight(served.slots[slot]) for served in demand} if cents else {}
        pots.append(_Pot(cents, weights))
    return pots


def _store_shares(allocation: Allocation, pots: Sequence[_Pot]) -> None:
    """A share is stored as a negative amount, since it is paid to the SC."""
    paid: dict[str, list[int]] = defaultdict(lambda: [0] * len(pots))
    for slot, pot in enumerate(pots):
        if pot.cents:
            for sc, share in apportion(pot.cents, pot.weights).items():
                paid[sc][slot] = -share

    rows = []
    for sc, cents_by_slot in paid.items():
        if any(cents_by_slot):
            payee = None if sc == UNALLOCATED else sc
            slots = [str(cents or "") for cents in cents_by_slot]
            rows.append((payee, exact.dollars(sum(cents_by_slot)), slots))
    bulk.insert(Share, ["sc", "amount", "slots"], rows, allocation=allocation.pk)


@lru_cache(maxsize=65536)
def _weight(slot: str) -> int:
    """Measured demand less ETC and TOR demand, never below 0, as a whole number."""
    demand, contract = sums.totals_in(slot)
    if not demand:
        return 0
    return max(0, int((Decimal(demand) - Decimal(contract)).scaleb(DEMAND_PLACES)))
