from datetime import date

from settlements.formulas.catalog import BUILT_IN
from settlements.formulas.ruleset import Parameter, RuleSet


def test_a_parameter_holds_from_its_date():
    dated = [Parameter("share", "0.75", "", since=date(2027, 1, 1)), Parameter("share", "0.5", "")]
    rule_set = RuleSet("x", BUILT_IN["proposal-2018"].formula, dated)
    assert [rule_set.in_force(day)[0].value for day in (date(2026, 12, 31), date(2027, 1, 1))] == [
        "0.5",
        "0.75",
    ]
