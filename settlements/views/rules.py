"""The administrator's rule sets."""

from functools import partial
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponseBase
from django.urls import reverse

from portal.accounts.roles import Right
from portal.effects.web import write_once_confirmed
from portal.markettime import DateRange
from portal.web import pages
from portal.web.access import Request, page
from settlements.forms import InForceForm, RuleSetForm
from settlements.formulas.catalog import FORMULAS
from settlements.operations import rules as operations
from settlements.queries import rules as queries


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def index(request: Request) -> HttpResponseBase:
    def save(**values: Any) -> str:
        write = partial(operations.put_in_force, actor=request.user, **values)
        question = f"Put {values['rules']} in force from {values['start_date']}?"
        write_once_confirmed(request, write, question=question, back=request.path)
        messages.success(request, "Saved. The next run settles those days under it.")
        return request.path

    return pages.form(
        request,
        InForceForm(request.POST or None),
        save,
        "settlements/rules.html",
        title="Rule sets",
        rule_sets=queries.rule_sets().values(),
        periods=queries.periods().within(DateRange()),
    )


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def add(request: Request, formula: str) -> HttpResponseBase:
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
