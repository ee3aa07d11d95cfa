"""The formulas, and the rule sets that come with Tieline."""

from settlements.formulas import decline_2008, proposal_2018, tariff_2021
from settlements.formulas.declarations import CALCULATION as CALCULATION  # The released name.
from settlements.formulas.ruleset import RuleSet

FORMULAS = {
    formula.name: formula
    for formula in (proposal_2018.FORMULA, decline_2008.FORMULA, tariff_2021.FORMULA)
}
BUILT_IN = {name: RuleSet(name, formula, formula.parameters) for name, formula in FORMULAS.items()}
DEFAULT = proposal_2018.FORMULA.name
DECLINE = decline_2008.FORMULA.name
