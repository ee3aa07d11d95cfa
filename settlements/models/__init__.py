"""The models of settlement: its inputs, its runs, the statements that they write, and disputes."""

from settlements.models.disputes import Mark
from settlements.models.inputs import PRICE_STEPS, Bill, Demand, Market, Price
from settlements.models.lines import (
    DEVIATES,
    SLOTS_TO_A_LEDGER,
    AnyLine,
    DeviatingLine,
    LineRow,
    TradeDate,
)
from settlements.models.rules import CustomRuleSet, InForce
from settlements.models.runs import Run, RunItem
from settlements.models.statements import Allocation, Ledger, Settled, Share, Statement, Superseded

__all__ = [
    "DEVIATES",
    "PRICE_STEPS",
    "SLOTS_TO_A_LEDGER",
    "Allocation",
    "AnyLine",
    "Bill",
    "CustomRuleSet",
    "Demand",
    "DeviatingLine",
    "InForce",
    "Ledger",
    "LineRow",
    "Mark",
    "Market",
    "Price",
    "Run",
    "RunItem",
    "Settled",
    "Share",
    "Statement",
    "Superseded",
    "TradeDate",
]
