from settlements.models.disputes import Mark
from settlements.models.inputs import PRICE_STEPS, Bill, Demand, Market, Price
from settlements.models.rules import CustomRuleSet, InForce
from settlements.models.runs import Run, RunItem
from settlements.models.statements import Allocation, Ledger, Settled, Share, Statement, Superseded

__all__ = [
    "PRICE_STEPS",
    "Allocation",
    "Bill",
    "CustomRuleSet",
    "Demand",
    "InForce",
    "Ledger",
    "Mark",
    "Market",
    "Price",
    "Run",
    "RunItem",
    "Settled",
    "Share",
    "Statement",
    "Superseded",
]
