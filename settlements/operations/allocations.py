"""Pay out the newest statements' charges. This follows every run."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache

from portal import exact, markettime
from portal.db import bulk, locks
from portal.markettime import DateRange
from settlements.formulas import sums
from settlements.formulas.allocation import UNALLOCATED, apportion
from settlements.formulas.ruleset import RuleSet
from settlements.models import Allocation, Demand, Share
from settlements.operations.statements import digest
from settlements.queries import charges, months
from settlements.queries import rules as rule_queries
from tagging.queries import days

# Two more places than an input, so that a quarter of an hourly figure is exact.
DEMAND_PLACES = exact.INPUT_PLACES + 2


def allocate(*, trade_dates: Sequence[str], rules: str) -> None:
    """The job. It reads under a lock, so that the last to finish has seen the newest inputs."""
    rule_set = rule_queries.rule_set(rules)
    period = markettime.month_of if rule_set.formula.is_monthly else markettime.one_day
    for dates in dict.fromkeys(period(date.fromisoformat(day)) for day in trade_dates):
        with locks.exclusive(f"allocation {dates.first} {rules}"):
            _allocate(dates, rule_set)


def _allocate(dates: DateRange, rule_set: RuleSet) -> None:
    statements = charges.newest(None, dates, rules=rule_set.name).order_by("pk")
    rows = list(statements.values_list("pk", "trade_date", "sc", "incomplete_count", "collected"))
    demand = Demand.objects.current().filter(trade_date__range=(dates.first, dates.last))
    demand_rows = list(demand.order_by("pk").values_list("pk", "sc", "slots"))
    unsettled = days.scheduled(dates) - {(day, sc) for _, day, sc, *_ in rows}
    basis = digest(
        (
            [str(row[0]) for row in rows],
            [str(row[0]) for row in demand_rows],
            [str(bool(unsettled))],
        )
    )
    earlier = Allocation.objects.filter(rules=rule_set.name, first_date=dates.first)
    if earlier.filter(basis=basis).exists():
        return

    if rule_set.formula.is_monthly:
        amounts = [charge.amount for charge in months.monthly_charges(None, dates, rule_set)]
        collected = [sum(exact.units(amount, exact.MONEY_PLACES) for amount in amounts if amount)]
        is_partial, month = None in amounts, Counter[str]()
        for _, sc, slots in demand_rows:
            month[sc] += sum(map(_weight, slots))
        weights = [dict(month)]
    else:
        by_slot = zip(*(row[-1] for row in rows), strict=True)
        collected = [sum(map(int, filter(None, cents))) for cents in by_slot]
        is_partial = any(row[3] for row in rows)
        weights = [
            {sc: _weight(slots[slot]) for _, sc, slots in demand_rows} if cents else {}
            for slot, cents in enumerate(collected)
        ]

    earlier.delete()
    allocation = Allocation.objects.create(
        rules=rule_set.name,
        first_date=dates.first,
        last_date=dates.last,
        basis=basis,
        collected_amount=exact.dollars(sum(collected)),
        is_partial=is_partial or bool(unsettled),
    )
    _store_shares(allocation, collected, weights)


def _store_shares(
    allocation: Allocation, collected: Sequence[int], weights: Sequence[dict[str, int]]
) -> None:
    paid: dict[str, list[int]] = defaultdict(lambda: [0] * len(collected))
    for slot, cents in enumerate(collected):
        for sc, share in apportion(cents, weights[slot]).items() if cents else ():
            paid[sc][slot] = -share
    rows = (
        (
            None if sc == UNALLOCATED else sc,
            exact.dollars(sum(cents)),
            [str(c or "") for c in cents],
        )
        for sc, cents in paid.items()
        if any(cents)
    )
    bulk.insert(Share, ["sc", "amount", "slots"], rows, allocation=allocation.pk)


@lru_cache(maxsize=65536)
def _weight(slot: str) -> int:
    """Measured demand less ETC and TOR demand, never below 0, as a whole number."""
    demand, contract = sums.totals_in(slot)
    if not demand:
        return 0
    return max(0, int((Decimal(demand) - Decimal(contract)).scaleb(DEMAND_PLACES)))
