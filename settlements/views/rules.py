"""The administrator's rule sets."""

from functools import partial
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponseBase
from django.urls import reverse
from django.utils.html import format_html, format_html_join

from portal.accounts.roles import Right
from portal.effects.web import write_once_confirmed
from portal.markettime import DateRange
from portal.web import pages
from portal.web.access import Request, page
from portal.web.filters import label
from portal.web.tables import Col, Table
from settlements.forms import InForceForm, RuleSetForm
from settlements.formulas.catalog import FORMULAS
from settlements.formulas.ruleset import RuleSet
from settlements.operations import rules as operations
from settlements.queries import rules as queries


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def index(request: Request) -> HttpResponseBase:
    """List the rule sets, and put one in force from a date."""

    def save(**values: Any) -> str:
        write = partial(operations.put_in_force, actor=request.user, **values)
        question = f"Put {values['rules']} in force from {values['start_date']}?"
        write_once_confirmed(request, write, question=question, back=request.path)
        messages.success(request, "Saved. The next run settles those days under it.")
        return request.path

    columns = [
        Col("name"),
        Col("values", value=_values),
        Col("caveat", value=_caveat, style="prose"),
        Col("", "Action", _add_link),
    ]
    rule_sets = list(queries.rule_sets().values())
    return pages.form(
        request,
        InForceForm(request.POST or None),
        save,
        "settlements/rules.html",
        title="Rule sets",
        table=Table(request, rule_sets, columns, empty="", exports={}),
        periods=queries.periods().within(DateRange()),
    )


def _values(rule_set: RuleSet) -> str:
    named = ((label(parameter.name), parameter.value) for parameter in rule_set.parameters)
    return format_html_join("", "<div>{}: {}</div>", named)


def _caveat(rule_set: RuleSet) -> str:
    source = rule_set.parameters[0].source
    return format_html('{} <span class="soft">Source: {}.</span>', rule_set.caveat, source)


def _add_link(rule_set: RuleSet) -> str:
    is_built_in = rule_set.name == rule_set.formula.name
    if not is_built_in:
        return ""
    url = reverse("settlements:add_rules", args=[rule_set.name])
    return format_html('<a class="button" href="{}">Add with other values</a>', url)


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def add(request: Request, formula: str) -> HttpResponseBase:
    """Add a rule set that has a built-in formula with other values."""
    if formula not in FORMULAS:
        raise Http404

    def save(*, name: str, source: str, **values: Any) -> str:
        operations.add_rule_set(
            actor=request.user, name=name, formula=formula, values=values, source=source
        )
        return reverse("settlements:rules")

    form = RuleSetForm(request.POST or None, formula=FORMULAS[formula])
    intro = "A share of 0.5 is 50%. Floors are in dollars a MWh."
    return pages.form(
        request, form, save, title=f"{formula} with other values", intro=intro, button="Add"
    )
