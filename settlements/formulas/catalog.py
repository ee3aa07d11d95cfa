"""The rule sets that a run can use."""

from settlements.formulas import proposal_2018

DEFAULT = proposal_2018.RULE_SET.name
RULE_SETS = {rule_set.name: rule_set for rule_set in (proposal_2018.RULE_SET,)}
