"""Each amount on a line, declared once. Totals, pages, exports, the API and SQL loop over these.

To add one, append it to ``BESIDE_THE_CHARGE``, append its two fields to ``lines.Line``, and run
``makemigrations``. Days that are already settled get it only if ``CALCULATION`` is raised.
"""

from collections.abc import Callable
from dataclasses import dataclass

from portal.exact import Fraction, quantity_text
from settlements.formulas import imbalance
from settlements.formulas.amounts import Parts
from settlements.formulas.facts import Facts
from settlements.formulas.schedule import Schedule

# Raise this when a release corrects a result or adds an amount, so that the next run of a date
# settles it again.
CALCULATION = 1


@dataclass(frozen=True, kw_only=True)
class Amount:
    """Money on a line, with the energy that it is for."""

    name: str  # The names of its fields and columns are made from this.
    label: str
    source: str  # The document that defines it, which the line's explanation cites.

    @property
    def mwh_field(self) -> str:
        return f"{self.name}_mwh"

    @property
    def dollars_field(self) -> str:
        return f"{self.name}_amount"


@dataclass(frozen=True, kw_only=True)
class Charge(Amount):
    """The deviation charge, whose formula depends on the rule set.

    Under a monthly rule set it is only a potential amount, of which the month may charge a share.
    """

    @property
    def mwh_field(self) -> str:
        return "deviation_mwh"


@dataclass(frozen=True, kw_only=True)
class OtherAmount(Amount):
    """An amount that has the same formula under every rule set."""

    formula: Callable[[Facts, Schedule], Parts]  # ``imbalance`` has examples.
    quantity_in_words: Callable[[Facts, Schedule], str]  # For the line's explanation.
    caveat: str = ""


def mw_text(value: Fraction | None) -> str:
    return "(unknown)" if value is None else f"{quantity_text(value)} MW"


def _fmm_in_words(facts: Facts, schedule: Schedule) -> str:
    day_ahead = schedule.awarded.day_ahead
    return f"Expected {mw_text(schedule.expected)} less day-ahead {mw_text(day_ahead)}"


def _adjustment_in_words(facts: Facts, schedule: Schedule) -> str:
    return f"Final {mw_text(facts.delivery.final)} less expected {mw_text(schedule.expected)}"


def _reversal_in_words(facts: Facts, schedule: Schedule) -> str:
    if facts.under_crn:
        return "None under a CRN"
    return (
        f"Day-ahead {mw_text(schedule.awarded.day_ahead)}, less the higher of expected "
        f"{mw_text(schedule.expected)} and {mw_text(facts.delivery.market_t45)} tagged at T-45"
    )


_SOURCE = "Intertie Deviation Settlement straw proposal, 5.2"

CHARGE = Charge(name="charge", label="Charge", source="The rule set's own parameters")
BESIDE_THE_CHARGE = (
    OtherAmount(
        name="fmm",
        label="FMM imbalance",
        source=_SOURCE,
        formula=imbalance.fmm_imbalance,
        quantity_in_words=_fmm_in_words,
    ),
    OtherAmount(
        name="adjustment",
        label="Operational adjustment",
        source=_SOURCE,
        formula=imbalance.operational_adjustment,
        quantity_in_words=_adjustment_in_words,
    ),
    OtherAmount(
        name="reversal",
        label="HASP reversal",
        source=_SOURCE,
        formula=imbalance.hasp_reversal,
        quantity_in_words=_reversal_in_words,
        caveat="The HASP reversal's formula is unchecked against the tariff.",
    ),
)
AMOUNTS: tuple[Amount, ...] = (CHARGE, *BESIDE_THE_CHARGE)
