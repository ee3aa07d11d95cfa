"""The newest statements, and what they add up to."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet, Sum

from portal.accounts.models import User
from portal.markettime import DateRange
from portal.revisions.queries import latest_revision
from settlements.formulas.lines import LineStatus
from settlements.formulas.summary import Totals
from settlements.models import Ledger, Settled, Share, Statement
from settlements.queries import rules as rule_queries

# A statement's large fields, which a list of statements does well to defer.
BULKY = ("summary", "collected", "ties", "digests")


def newest(
    user: User | None, dates: DateRange, *, rules: str = "", sc: str = ""
) -> QuerySet[Statement]:
    """The newest version of each statement, under the named rule set or those in force.

    With no user, it has every SC's statements.
    """
    statements = Statement.objects.filter(under(rules, dates, via="newest__"))
    if sc:
        statements = statements.filter(newest__sc=sc)
    return statements.visible_to(user) if user else statements


def under(rules: str, dates: DateRange, *, via: str = "", field: str = "trade_date") -> Q:
    """A filter for rows in the dates that are under the named rule set, or the one in force.

    ``field`` is the row's date. ``via`` is a prefix that leads to the model with that and
    ``rules``.
    """
    wanted = Q()
    for span, name in rule_queries.periods(rules).within(dates):
        wanted |= Q(**{f"{via}{field}__range": (span.first, span.last), f"{via}rules": name})
    # Starting from the filter that matches nothing would be simpler, but forces an outer join.
    return wanted or Q(pk__in=[])


def version(dates: DateRange) -> object:
    """A cache key that changes when an input does, or when a statement for the dates is written."""
    settled = Settled.objects.filter(trade_date__range=(dates.first, dates.last))
    return latest_revision(), settled.aggregate(ids=Sum("statement_id"))["ids"]


def last_settled_date(user: User) -> date | None:
    """The latest trade date that has any lines."""
    settled = Settled.objects.visible_to(user).filter(statement__line_count__gt=0)
    return settled.order_by("-trade_date").values_list("trade_date", flat=True).first()


def totals_by(field: str, of: QuerySet[Statement]) -> dict[Any, Totals]:
    """The statements' totals for each value of a field, in order of that value."""
    sums = of.values_list(field).annotate(*map(Sum, Statement.TOTALS)).order_by()
    return {key: Totals(*figures) for key, *figures in sorted(sums)}


def total(of: Iterable[Totals]) -> Totals:
    return sum(of, Totals())


def versions(statement: Statement) -> QuerySet[Statement]:
    """Every version of a statement, oldest first."""
    same_day = Statement.objects.filter(
        sc=statement.sc_id, trade_date=statement.trade_date, rules=statement.rules
    )
    return same_day.defer(*BULKY).order_by("version")


def shares(user: User | None, dates: DateRange, *, rules: str = "", sc: str = "") -> QuerySet[Any]:
    """What each SC is paid from the charges. A monthly share counts on any date of its month."""
    wanted = Q(pk__in=[])
    for span, name in rule_queries.periods(rules).within(dates):
        wanted |= Q(
            allocation__rules=name,
            allocation__first_date__lte=span.last,
            allocation__last_date__gte=span.first,
        )
    rows = Share.objects.filter(wanted)
    if sc:
        rows = rows.filter(sc=sc)
    return rows.visible_to(user) if user else rows


def ledgers_from(
    statements: QuerySet[Statement], first: int, *, status: str = "", **fields: str
) -> Iterator[Ledger]:
    """Yield the ledgers of the statements whose ID is ``first`` or higher, in order of that ID.

    Statements are read a few at a time, as the caller may stop after one page. A ledger is skipped
    if it differs in any of ``fields``, or cannot hold a line of that status.
    """
    wanted: dict[str, Any] = {name: value for name, value in fields.items() if value}
    if status == LineStatus.INCOMPLETE:
        wanted["incomplete_count__gt"] = 0
    if status == LineStatus.EXEMPT:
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
