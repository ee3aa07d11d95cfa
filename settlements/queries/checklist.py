"""The steps from an empty installation to an explained charge, and what each still lacks."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from portal import markettime
from portal.effects.values import counted
from portal.masterfile.models import Intertie, Resource, SchedulingCoordinator
from portal.masterfile.records import Tie
from settlements.formulas import day as settle
from settlements.models import Demand, LineRow, Settled
from settlements.queries import coverage, prices, rules, staleness
from settlements.queries.lines import Lines, Question
from settlements.queries.staleness import Work
from tagging.models import Award
from tagging.queries import days

_MOST_NAMED = 4


@dataclass(frozen=True)
class Step:
    title: str
    is_done: bool
    says: str  # What it has or, until it is done, what it lacks.
    file_kind: str = ""  # The slug of the file that supplies it.
    is_optional: bool = False


@dataclass(frozen=True)
class Checklist:
    today: date

    @cached_property
    def trade_date(self) -> date | None:
        """The day that the steps are checked for: the latest with awards that has begun."""
        awarded = Award.objects.current().filter(trade_date__lte=self.today)
        return awarded.order_by("-trade_date").values_list("trade_date", flat=True).first()

    @cached_property
    def inputs(self) -> list[Step]:
        return [
            self._scs(),
            self._interties(),
            self._resources(),
            self._awards(),
            self._tags(),
            self._prices(),
            self._demand(),
        ]

    @cached_property
    def settling(self) -> Step:
        title, day = "Settle the day", self.trade_date
        if day is None:
            return Step(title, False, "It waits for awards.")
        in_force = rules.periods().on(day)
        work = {Work(day, sc, in_force) for sc in self._awarded_scs}
        if due := work - staleness.up_to_date(work).keys():
            scs = _named(item.sc for item in due)
            return Step(title, False, f"{day} is not settled on its present inputs for {scs}.")
        newest = Settled.objects.filter(trade_date=day, rules=in_force)
        if incomplete := sum(newest.values_list("statement__incomplete_count", flat=True)):
            lacking = f"{counted(incomplete, 'line')} cannot be priced without more data"
            return Step(title, False, f"{day} is settled, but {lacking}.")
        return Step(title, True, f"{day} is settled.")

    @cached_property
    def worst_line(self) -> LineRow | None:
        if self.trade_date is None:
            return None
        question = Question(scs=tuple(self._awarded_scs), dates=markettime.one_day(self.trade_date))
        return next(iter(Lines(question, "charge_amount", descending=True)[:1]), None)

    def _scs(self) -> Step:
        codes = list(SchedulingCoordinator.objects.values_list("code", flat=True))
        lacks = "There are none. Each needs its ID, its name and its PSE codes."
        return Step("Scheduling coordinators", bool(codes), _named(codes) or lacks, "scs")

    def _interties(self) -> Step:
        codes = list(Intertie.objects.values_list("code", flat=True))
        lacks = "There are none. Each needs its tag point, adjacent BAs, zone and price node."
        return Step("Interties", bool(codes), _named(codes) or lacks, "interties")

    def _resources(self) -> Step:
        names = list(Resource.objects.current().values_list("resource_id", flat=True))
        lacks = "There are none. An award needs one, unless it is for a Transaction ID."
        is_optional = self.trade_date is not None
        return Step("Resource IDs", bool(names), _named(names) or lacks, "resource", is_optional)

    def _awards(self) -> Step:
        if self.trade_date:
            says = f"The latest are for {self.trade_date}, for {_named(self._awarded_scs)}."
        elif Award.objects.current().exists():
            says = "All are for days that have not begun, which cannot be settled yet."
        else:
            says = "There are none."
        return Step("Awards", self.trade_date is not None, says, "awards")

    def _tags(self) -> Step:
        if self.trade_date is None:
            return Step("Tags", False, "It waits for awards.", "tags")
        tagged = {sc for _, sc in days.tagged(markettime.one_day(self.trade_date))}
        if untagged := set(self._awarded_scs) - tagged:
            says = f"{self.trade_date} has none for {_named(untagged)}, so every award is charged."
            return Step("Tags", False, says, "tags")
        return Step("Tags", True, f"Each SC with awards has tags for {self.trade_date}.", "tags")

    def _prices(self) -> Step:
        if self.trade_date is None:
            return Step("Prices", False, "It waits for awards, which say where.", "prices")
        gaps = coverage.missing_prices(self._ties, markettime.one_day(self.trade_date))
        lacking = [
            f"{market} at {tie.price_node}"
            for tie in self._ties
            for market in prices.BINDING_MARKETS
            if (self.trade_date, tie.code, market) in gaps
        ]
        if lacking:
            says = f"{self.trade_date} lacks some or all of these: {_named(lacking)}."
            return Step("Prices", False, says, "prices")
        says = f"{self.trade_date} is whole at each intertie that has an energy award."
        return Step("Prices", True, says, "prices")

    def _demand(self) -> Step:
        measured = Demand.objects.current().filter(trade_date=self.trade_date or date.min)
        if scs := _named(measured.values_list("sc", flat=True)):
            return Step("Measured demand", True, f"{self.trade_date} has it for {scs}.", "demand")
        says = "Without it, what is collected is not paid back out."
        return Step("Measured demand", False, says, "demand", is_optional=True)

    @cached_property
    def _awarded_scs(self) -> list[str]:
        awarded = Award.objects.current().filter(trade_date=self.trade_date or date.min)
        return sorted(awarded.values_list("sc", flat=True).distinct())

    @cached_property
    def _ties(self) -> list[Tie]:
        assert self.trade_date is not None
        used: dict[str, Tie] = {}
        for day in days.awards_alone(self.trade_date):
            codes = {day.placements[key.market_id].intertie for key in settle.line_keys(day)}
            used |= {code: day.ties[code] for code in codes & day.ties.keys()}
        return [used[code] for code in sorted(used)]


def _named(names: Iterable[str]) -> str:
    ordered = sorted(set(names))
    more = len(ordered) - _MOST_NAMED
    return ", ".join(ordered[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")
