"""The steps from an empty installation to an explained charge, and what each still lacks."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from datetime import date
from functools import cached_property
from itertools import product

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
class ChecklistStep:
    """One kind of input to load, or the run that settles the day."""

    title: str
    _: KW_ONLY
    is_done: bool
    says: str  # What it has or, until it is done, what it lacks.
    file_kind: str = ""  # The slug of the file that supplies it.
    is_optional: bool = False


@dataclass(frozen=True)
class Checklist:
    """An installation's progress, judged on one trade date."""

    today: date

    @cached_property
    def trade_date(self) -> date | None:
        """The day that the steps are checked for: the latest with awards that has begun."""
        awarded = Award.objects.current().filter(trade_date__lte=self.today)
        return awarded.order_by("-trade_date").values_list("trade_date", flat=True).first()

    @cached_property
    def inputs(self) -> list[ChecklistStep]:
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
    def settling(self) -> ChecklistStep:
        title, day = "Settle the day", self.trade_date
        if day is None:
            return ChecklistStep(title, is_done=False, says="It waits for awards.")
        in_force = rules.periods().on(day)
        work = {Work(day, sc, in_force) for sc in self._awarded_scs}
        if due := work - staleness.up_to_date(work).keys():
            scs = _named(item.sc for item in due)
            return ChecklistStep(
                title, is_done=False, says=f"{day} is not settled on its present inputs for {scs}."
            )
        newest = Settled.objects.filter(trade_date=day, rules=in_force)
        if incomplete := sum(newest.values_list("statement__incomplete_count", flat=True)):
            lacking = f"{counted(incomplete, 'line')} cannot be priced without more data"
            return ChecklistStep(title, is_done=False, says=f"{day} is settled, but {lacking}.")
        return ChecklistStep(title, is_done=True, says=f"{day} is settled.")

    @cached_property
    def worst_line(self) -> LineRow | None:
        """The day's largest charge, which is offered as the first one to have explained."""
        if self.trade_date is None:
            return None
        question = Question(scs=tuple(self._awarded_scs), dates=markettime.one_day(self.trade_date))
        worst = Lines(question, "charge_amount", descending=True)[:1]
        return worst[0] if worst else None

    def _scs(self) -> ChecklistStep:
        codes = list(SchedulingCoordinator.objects.values_list("code", flat=True))
        lacks = "There are none. Each needs its ID, its name and its PSE codes."
        return ChecklistStep(
            "Scheduling coordinators",
            is_done=bool(codes),
            says=_named(codes) or lacks,
            file_kind="scs",
        )

    def _interties(self) -> ChecklistStep:
        codes = list(Intertie.objects.values_list("code", flat=True))
        lacks = "There are none. Each needs its tag point, adjacent BAs, zone and price node."
        return ChecklistStep(
            "Interties", is_done=bool(codes), says=_named(codes) or lacks, file_kind="interties"
        )

    def _resources(self) -> ChecklistStep:
        names = list(Resource.objects.current().values_list("resource_id", flat=True))
        lacks = "There are none. An award needs one, unless it is for a Transaction ID."
        is_optional = self.trade_date is not None
        return ChecklistStep(
            "Resource IDs",
            is_done=bool(names),
            says=_named(names) or lacks,
            file_kind="resource",
            is_optional=is_optional,
        )

    def _awards(self) -> ChecklistStep:
        if self.trade_date:
            says = f"The latest are for {self.trade_date}, for {_named(self._awarded_scs)}."
        elif Award.objects.current().exists():
            says = "All are for days that have not begun, which cannot be settled yet."
        else:
            says = "There are none."
        return ChecklistStep(
            "Awards", is_done=self.trade_date is not None, says=says, file_kind="awards"
        )

    def _tags(self) -> ChecklistStep:
        if self.trade_date is None:
            return ChecklistStep(
                "Tags", is_done=False, says="It waits for awards.", file_kind="tags"
            )
        tagged = {sc for _, sc in days.tagged(markettime.one_day(self.trade_date))}
        if untagged := set(self._awarded_scs) - tagged:
            says = f"{self.trade_date} has none for {_named(untagged)}, so every award is charged."
            return ChecklistStep("Tags", is_done=False, says=says, file_kind="tags")
        return ChecklistStep(
            "Tags",
            is_done=True,
            says=f"Each SC with awards has tags for {self.trade_date}.",
            file_kind="tags",
        )

    def _prices(self) -> ChecklistStep:
        if self.trade_date is None:
            return ChecklistStep(
                "Prices",
                is_done=False,
                says="It waits for awards, which say where.",
                file_kind="prices",
            )
        gaps = coverage.missing_prices(self._ties, markettime.one_day(self.trade_date))
        lacking = [
            f"{market} at {tie.price_node}"
            for tie, market in product(self._ties, prices.BINDING_MARKETS)
            if coverage.DayOfPrices(self.trade_date, tie.code, market) in gaps
        ]
        if lacking:
            says = f"{self.trade_date} lacks some or all of these: {_named(lacking)}."
            return ChecklistStep("Prices", is_done=False, says=says, file_kind="prices")
        says = f"{self.trade_date} is whole at each intertie that has an energy award."
        return ChecklistStep("Prices", is_done=True, says=says, file_kind="prices")

    def _demand(self) -> ChecklistStep:
        measured = Demand.objects.current().filter(trade_date=self.trade_date or date.min)
        if scs := _named(measured.values_list("sc", flat=True)):
            return ChecklistStep(
                "Measured demand",
                is_done=True,
                says=f"{self.trade_date} has it for {scs}.",
                file_kind="demand",
            )
        says = "Without it, what is collected is not paid back out."
        return ChecklistStep(
            "Measured demand", is_done=False, says=says, file_kind="demand", is_optional=True
        )

    @cached_property
    def _awarded_scs(self) -> list[str]:
        awarded = Award.objects.current().filter(trade_date=self.trade_date or date.min)
        return sorted(awarded.values_list("sc", flat=True).distinct())

    @cached_property
    def _ties(self) -> list[Tie]:
        """The interties at which the day has energy awards, and so needs prices."""
        assert self.trade_date is not None
        used: dict[str, Tie] = {}
        for day in days.awards_alone(self.trade_date):
            codes = {day.placements[key.market_id].intertie for key in settle.line_keys(day)}
            used |= {code: day.ties[code] for code in codes & day.ties.keys()}
        return [used[code] for code in sorted(used)]


def _named(names: Iterable[str]) -> str:
    """The first few names in order, and a count of the rest."""
    ordered = sorted(set(names))
    first_few = ", ".join(ordered[:_MOST_NAMED])
    more = len(ordered) - _MOST_NAMED
    return f"{first_few} and {more:,} more" if more > 0 else first_few
