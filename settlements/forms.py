"""The filters and forms of the settlement pages."""

from decimal import Decimal
from typing import Any

from django import forms

from portal.markettime import DateRange
from portal.masterfile.models import Intertie
from portal.masterfile.records import Direction
from portal.web.access import Request
from portal.web.forms import DateField, DayFilter, Filter, Form, MonthField, SearchFilter, choices
from settlements.formulas.ruleset import Formula
from settlements.models import Mark
from settlements.queries import rules
from settlements.queries.line_totals import GROUPINGS
from settlements.queries.lines import CAUSES, NO_DEVIATION, Question


def _rules_field() -> forms.ChoiceField:
    return forms.ChoiceField(
        label="Rule set",
        required=False,
        choices=lambda: choices(rules.rule_sets(), blank="In force"),
    )


class MonthFilter(Filter):
    month = MonthField()

    by_sc = True


class ChargesFilter(MonthFilter):
    rules = _rules_field()

    # An empty table is not the filter's doing: the SC is unsettled, or has no deviations.
    narrowing = ()


class ChargesDayFilter(DayFilter):
    rules = _rules_field()


class RangeFilter(Filter):
    """A filter on a range of trade dates, which are called ``from`` and ``to`` as in the API."""

    by_sc = True

    def __init__(self, request: Request, *, dates: DateRange) -> None:
        # A field cannot be declared in the class with the name ``from``, which is a keyword.
        ends = {"from": DateField(label="From"), "to": DateField(label="To")}
        self.base_fields = ends | self.base_fields  # type: ignore[misc]
        super().__init__(request, **{"from": dates.first, "to": dates.last})

    def clean(self) -> None:
        if self.get("to") < self.get("from"):
            raise forms.ValidationError("To is before From.")

    @property
    def dates(self) -> DateRange:
        return DateRange(self.get("from"), max(self.get("from"), self.get("to")))


class TrendsFilter(RangeFilter):
    rules = _rules_field()

    narrowing = ()


def _dollars_field(label: str) -> forms.DecimalField:
    widget = forms.TextInput({"inputmode": "decimal", "size": 7})
    return forms.DecimalField(label=label, max_digits=14, decimal_places=2, widget=widget)


class LinesFilter(RangeFilter):
    """The filters of the page of charge lines."""

    market_id = forms.CharField(label="Market ID", max_length=100)
    intertie = forms.ChoiceField(
        choices=lambda: choices(Intertie.objects.values_list("code", flat=True), blank="All")
    )
    direction = forms.ChoiceField(choices=choices(Direction, blank="All"))
    cause = forms.ChoiceField(choices=choices(CAUSES, blank="All"))
    hour_ending = forms.IntegerField(label="Hour ending", min_value=1, max_value=25)
    min_amount = _dollars_field("Charge from, $")
    max_amount = _dollars_field("to, $")
    lines = forms.ChoiceField(choices=[("", "Deviating"), ("all", "All")])
    rules = _rules_field()
    group = forms.ChoiceField(choices=choices(GROUPINGS), widget=forms.HiddenInput)

    narrowing = (
        "market_id",
        "intertie",
        "direction",
        "cause",
        "hour_ending",
        "min_amount",
        "max_amount",
    )

    def question(self) -> Question:
        given = {name: self.get(name) for name in self.narrowing if self.get(name) != ""}
        return Question(
            scs=(self.get("sc"),) if self.get("sc") else tuple(self.scs),
            dates=self.dates,
            rules=self.get("rules"),
            deviating=self.get("lines") != "all" and self.get("cause") != NO_DEVIATION,
            **given,
        )


class BillFilter(MonthFilter):
    """The filters of the Bills page, which compares one SC's bill at a time."""

    rules = _rules_field()
    tolerance = forms.DecimalField(
        label="Tolerance, $", min_value=0, max_digits=12, initial=Decimal("0.01")
    )
    stance = forms.ChoiceField(
        label="Decision", choices=choices(["open", *Mark.Stance.values], blank="All")
    )

    needs_sc = True
    narrowing = ()  # The page itself says which filter hides how many lines.


class PriceFilter(DayFilter, SearchFilter):
    field_order = ["date"]


class TodayFilter(Filter):
    by_sc = True


class MarketTodayFilter(Filter):
    """Today's filter for a user with so many SCs that the board shows one at a time."""

    needs_sc = True


class RunForm(Form):
    first_date = DateField(label="From")
    last_date = DateField(label="To", required=False)
    rules = _rules_field()


class MarkForm(Form):
    """Accepts or disputes the ticked differences from a bill."""

    stance = forms.ChoiceField(label="Decision", choices=Mark.Stance)
    note = forms.CharField(max_length=2000, required=False)
    reference = forms.CharField(label="CAISO's reference", max_length=100, required=False)
    due_date = DateField(required=False)

    anchor = "differences"


class DisputeForm(Form):
    """Changes the ticked disputes.

    A blank field leaves each dispute as it is, so the cleaned data holds only what is to change.
    """

    outcome = forms.ChoiceField(choices=[("", "Unchanged"), *Mark.Outcome.choices], required=False)
    reference = forms.CharField(label="CAISO's reference", max_length=100, required=False)
    due_date = DateField(required=False)
    note = forms.CharField(label="New note", max_length=2000, required=False)
    remove = forms.ChoiceField(
        choices=[("", "Nothing"), ("reference", "The reference"), ("due_date", "The due date")],
        required=False,
    )

    anchor = "disputes"

    def clean(self) -> dict[str, Any]:
        changes = {name: value for name, value in self.cleaned_data.items() if value}
        if to_remove := changes.pop("remove", None):
            if to_remove in changes:
                raise forms.ValidationError({to_remove: "Give a new one or remove it, not both."})
            changes[to_remove] = None if to_remove == "due_date" else ""
        return changes


class InForceForm(Form):
    """Puts a rule set in force from a trade date."""

    rules = forms.ChoiceField(label="Rule set", choices=lambda: choices(rules.rule_sets()))
    start_date = DateField(label="From trade date")


class RuleSetForm(Form):
    """Adds a rule set. It has a field for each of the chosen formula's parameters."""

    name = forms.SlugField(max_length=50, help_text="It cannot be changed later.")
    source = forms.CharField(max_length=300, help_text="Where these values come from.")

    def __init__(self, *args: Any, formula: Formula, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for parameter in formula.parameters:
            self.fields[parameter.name] = forms.DecimalField(
                initial=parameter.value, max_digits=15, decimal_places=6
            )
