"""The newest statements, and what they add up to."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet, Sum

from portal.accounts.models import User
from portal.markettime import DateRange
from portal.revisions.queries import latest_revision
from settlements.formulas.lines import Status
from settlements.formulas.summary import Totals
from settlements.models import Ledger, Settled, Share, Statement
from settlements.queries import rules as rule_queries

BULKY = ("summary", "collected", "ties", "digests")


def newest(
    user: User | None, dates: DateRange, *, rules: str = "", sc: str = ""
) -> QuerySet[Statement]:
    """Under the named rule set, or those in force. With no user, that is every SC's."""
    found = Statement.objects.filter(under(rules, dates, via="newest__"))
    if sc:
        found = found.filter(newest__sc=sc)
    return found.visible_to(user) if user else found


def under(rules: str, dates: DateRange, *, via: str = "", field: str = "trade_date") -> Q:
    wanted = Q()
    for span, name in rule_queries.periods(rules).within(dates):
        wanted |= Q(**{f"{via}{field}__range": (span.first, span.last), f"{via}rules": name})
    return wanted or Q(pk__in=[])  # As one of the alternatives, this would force an outer join.


def version(dates: DateRange) -> object:
    """A cache key that changes when an input does, or when a statement for the dates is written."""
    heads = Settled.objects.filter(trade_date__range=(dates.first, dates.last))
    return latest_revision(), heads.aggregate(ids=Sum("statement_id"))["ids"]


def last_settled_date(user: User) -> date | None:
    """The latest trade date that has any lines."""
    found = Settled.objects.visible_to(user).filter(statement__line_count__gt=0)
    return found.order_by("-trade_date").values_list("trade_date", flat=True).first()


def totals_by(field: str, of: QuerySet[Statement]) -> dict[Any, Totals]:
    sums = of.values_list(field).annotate(*map(Sum, Statement.TOTALS)).order_by()
    return {key: Totals(*figures) for key, *figures in sorted(sums)}


def total(of: Iterable[Totals]) -> Totals:
    return sum(of, Totals())


def versions(statement: Statement) -> QuerySet[Statement]:
    same_day = Statement.objects.filter(
        sc=statement.sc_id, trade_date=statement.trade_date, rules=statement.rules
    )
    return same_day.defer(*BULKY).order_by("version")


def shares(user: User | None, dates: DateRange, *, rules: str = "", sc: str = "") -> QuerySet[Any]:
    """A monthly allocation belongs to every date of its month."""
    wanted = Q(pk__in=[])
    for span, name in rule_queries.periods(rules).within(dates):
        wanted |= Q(
            allocation__rules=name,
            allocation__first_date__lte=span.last,
            allocation__last_date__gte=span.first,
        )
    found = Share.objects.filter(wanted)
    found = found.filter(sc=sc) if sc else found
    return found.visible_to(user) if user else found


def ledgers_from(
    statements: QuerySet[Statement], first: int, *, status: str = "", **fields: str
) -> Iterator[Ledger]:
    """Lazily, by statement ID from ``first`` on, skipping those that cannot hold such a line."""
    wanted: dict[str, Any] = {name: value for name, value in fields.items() if value}
    if status == Status.INCOMPLETE:
        wanted["incomplete_count__gt"] = 0
    if status == Status.EXEMPT:
        wanted["is_exempt"] = True
    if wanted:
        statements = statements.filter(
            Exists(Ledger.objects.filter(statement=OuterRef("pk"), **wanted))
        )
    ordered = statements.defer(*BULKY).order_by("pk")
    while batch := list(ordered.filter(pk__gte=first)[:10]):
        for statement in batch:
            yield from statement.ledgers.filter(**wanted)
        first = batch[-1].pk + 1
