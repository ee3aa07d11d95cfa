from decimal import Decimal
from typing import Any

from django import forms

from portal.web.forms import DateField, DayFilter, Filter, Form, MonthField, SearchFilter, choices
from settlements.formulas.ruleset import Formula
from settlements.models import Mark
from settlements.queries import rules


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


class ChargesDayFilter(DayFilter):
    rules = _rules_field()


class BillFilter(MonthFilter):
    tolerance = forms.DecimalField(
        label="Tolerance, $", min_value=0, max_digits=12, initial=Decimal("0.01")
    )
    stance = forms.ChoiceField(choices=choices(["open", *Mark.Stance.values], blank="All"))

    needs_sc = True


class PriceFilter(DayFilter, SearchFilter):
    field_order = ["date"]


class TodayFilter(Filter):
    by_sc = True


class MarketTodayFilter(Filter):
    needs_sc = True


class RunForm(Form):
    first_date = DateField(label="From")
    last_date = DateField(label="To", required=False)
    rules = _rules_field()


class MarkForm(Form):
    stance = forms.ChoiceField(choices=Mark.Stance)
    note = forms.CharField(max_length=2000, required=False)


class InForceForm(Form):
    rules = forms.ChoiceField(label="Rule set", choices=lambda: choices(rules.rule_sets()))
    start_date = DateField(label="From trade date")


class RuleSetForm(Form):
    name = forms.SlugField(max_length=50, help_text="It cannot be changed later.")
    source = forms.CharField(max_length=300, help_text="Where these values come from.")

    def __init__(self, *args: Any, formula: Formula, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for parameter in formula.parameters:
            self.fields[parameter.name] = forms.DecimalField(
                initial=parameter.value, max_digits=15, decimal_places=6
            )
