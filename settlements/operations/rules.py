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

# These limits catch a slip, such as a share of 50 where 0.5 was meant.
_LARGEST_SHARE = 10
_LARGEST_OTHER_VALUE = 100_000


def add_rule_set(
    *, actor: User, name: str, formula: str, values: Mapping[str, Decimal], source: str
) -> CustomRuleSet:
    """Parameters that are not given keep the formula's own values."""
    validate_slug(name)
    defaults = {parameter.name: parameter.value for parameter in FORMULAS[formula].parameters}
    for parameter, value in values.items():
        if parameter not in defaults:
            raise ValidationError(f"{formula} has no {parameter!r}. It has {', '.join(defaults)}.")
        most = _LARGEST_SHARE if parameter.endswith("share") else _LARGEST_OTHER_VALUE
        if not 0 <= value <= most:
            raise ValidationError(f"{parameter} must be from 0 to {most:,}. A share of 0.5 is 50%.")
    chosen = defaults | {parameter: exact.plain(value) for parameter, value in values.items()}
    with locks.exclusive("rule sets"):
        if name in queries.rule_sets():
            raise ValidationError({"name": "A rule set has this name, and none can be changed."})
        after = {"formula": formula, "source": source, **chosen}
        audit.record(actor=actor, action="rules.add", subject=name, after=after)
        return CustomRuleSet.objects.create(
            name=name, formula=formula, values=chosen, source=source
        )


def put_in_force(*, actor: User, rules: str, start_date: date) -> None:
    """Choose a rule set from a date until the next choice. The nightly run settles those again."""
    with revise(actor=actor, source=EDIT) as change:
        periods = queries.periods()
        before = periods.on(start_date)
        next_start = next((start for start, _ in periods.starts if start > start_date), None)
        last = next_start - DAY if next_start else date.max
        is_monthly = queries.rule_set(rules).formula.is_monthly
        was_monthly = queries.rule_set(before).formula.is_monthly
        if (is_monthly or was_monthly) and start_date.day != 1:
            raise ValidationError({"start_date": "A monthly charge starts or ends with a month."})
        if is_monthly and next_start and next_start.day != 1:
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
