"""An administrator's rule sets, and which is in force."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import validate_slug

from portal import exact
from portal.accounts.models import User
from portal.audit import operations as audit
from portal.db import locks
from portal.markettime import DAY, DateRange
from portal.revisions.models import Touch
from portal.revisions.operations import EDIT, revise
from settlements.formulas.catalog import FORMULAS
from settlements.models import CustomRuleSet, InForce, Settled
from settlements.operations import restatements
from settlements.queries import rules as queries

_MOST = 100_000


def add_rule_set(
    *, actor: User, name: str, formula: str, values: Mapping[str, Decimal], source: str
) -> CustomRuleSet:
    """Parameters that are not given keep the formula's own values."""
    validate_slug(name)
    own = {parameter.name: parameter.value for parameter in FORMULAS[formula].parameters}
    for parameter, value in values.items():
        if parameter not in own:
            raise ValidationError(f"{formula} has no {parameter!r}. It has {', '.join(own)}.")
        most = 10 if parameter.endswith("share") else _MOST
        if not 0 <= value <= most:
            raise ValidationError(f"{parameter} must be from 0 to {most:,}. A share of 0.5 is 50%.")
    chosen = own | {parameter: exact.plain(value) for parameter, value in values.items()}
    with locks.exclusive("rule sets"):
        if name in queries.rule_sets():
            raise ValidationError({"name": "A rule set has this name, and none can be changed."})
        after = {"formula": formula, "source": source, **chosen}
        audit.record(actor=actor, action="rules.add", subject=name, after=after)
        return CustomRuleSet.objects.create(
            name=name, formula=formula, values=chosen, source=source
        )


def put_in_force(*, actor: User, rules: str, start_date: date) -> None:
    """The next nightly run settles the days from then on again."""
    with revise(actor=actor, source=EDIT) as change:
        periods = queries.periods()
        before = periods.on(start_date)
        later = [(start, name) for start, name in periods.starts if start > start_date]
        last = later[0][0] - DAY if later else date.max
        if _is_monthly(rules, before) and start_date.day != 1:
            raise ValidationError({"start_date": "A monthly charge starts or ends with a month."})
        if _is_monthly(rules) and later and later[0][0].day != 1:
            raise ValidationError(f"A monthly charge cannot end in mid-month, on {last}.")
        if rules != before:
            in_force = Settled.objects.filter(trade_date__range=(start_date, last), rules=before)
            restatements.note_superseded(in_force.values_list("sc", "trade_date", "statement"))
        InForce.objects.update_or_create(start_date=start_date, defaults={"rules": rules})
        change.touch(Touch.Scope.MARKET, "", DateRange(start_date, last))
        audit.record(
            actor=actor,
            action="rules.in-force",
            subject=f"From {start_date}",
            before={"rules": before},
            after={"rules": rules},
        )


def _is_monthly(*names: str) -> bool:
    return any([queries.rule_set(name).formula.is_monthly for name in names])  # noqa: C419 - each name is checked
