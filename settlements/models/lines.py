"""The lines of the newest statements as rows, which can be filtered, sorted and summed.

They are derived from the ledgers, which remain the record.
"""

from django.db import models
from django.db.models import Q

from portal.db.fields import FixedPointField
from portal.exact import MONEY_PLACES, QUANTITY_PLACES
from portal.masterfile.models import SchedulingCoordinator
from settlements.formulas.declarations import BESIDE_THE_CHARGE
from settlements.formulas.lines import LineStatus
from settlements.models.statements import Statement

SLOTS_TO_A_LEDGER = 100  # The longest trade date has 25 hours.

# A line deviates if it has a cause. An incomplete one may turn out to, so it is counted in.
DEVIATES = ~Q(cause="") | Q(status=LineStatus.INCOMPLETE)


class TradeDate(models.Model):
    """The clock of a settled date, since SQLite knows no time zones to work it out from."""

    date = models.DateField(primary_key=True)
    start = models.DateTimeField()
    hours_ending = models.JSONField(help_text="Its 23, 24 or 25 hours, in time order.")


def _quantity() -> FixedPointField:
    return FixedPointField(places=QUANTITY_PLACES, null=True)


def _dollars() -> FixedPointField:
    return FixedPointField(places=MONEY_PLACES, null=True)


def _derived_from(model: type[models.Model]) -> models.ForeignKey:
    """The ledger has passed this check already, and repeating it would slow every run."""
    return models.ForeignKey(
        model, models.DO_NOTHING, related_name="+", db_index=False, db_constraint=False
    )


class LineRow(models.Model):
    """The fields of a ``Line``, and those that say whose it is and when."""

    id = models.BigIntegerField(primary_key=True, help_text="Its ledger's ID, and then its slot.")
    statement = _derived_from(Statement)
    sc = _derived_from(SchedulingCoordinator)
    trade_date = models.DateField()
    rules = models.TextField()
    is_monthly = models.BooleanField(help_text="Whether its charge is only a potential amount.")
    market_id = models.TextField()
    contract = models.TextField()
    intertie = models.TextField()
    direction = models.TextField()
    hour_ending = models.PositiveSmallIntegerField()
    interval = models.PositiveSmallIntegerField()
    interval_start = models.DateTimeField()

    status = models.TextField()
    cause = models.TextField()
    waits_for = models.TextField()
    reference_mw = _quantity()
    tagged_mw = _quantity()
    final_mw = _quantity()
    binding_mw = _quantity()
    deviation_mwh = _quantity()
    charge_amount = _dollars()

    class Meta:
        abstract = True

    @property
    def ledger_id(self) -> int:
        return self.id // SLOTS_TO_A_LEDGER

    @property
    def slot(self) -> int:
        return self.id % SLOTS_TO_A_LEDGER


# Each declared amount gets its two columns, so that adding one needs no edit here.
for _amount in BESIDE_THE_CHARGE:
    _quantity().contribute_to_class(LineRow, _amount.mwh_field)
    _dollars().contribute_to_class(LineRow, _amount.dollars_field)


class AnyLine(LineRow):
    """Every line. It is a view that splits the ledgers as it is read, so it costs a run nothing."""

    deviates = models.BooleanField(help_text="The same as ``DEVIATES``, and quicker to tell.")

    class Meta:
        managed = False


class DeviatingLine(LineRow):
    """A copy of the one line in ten that ``DEVIATES``, since most questions are about those."""

    class Meta:
        indexes = [
            models.Index(fields=["statement"], name="deviating_lines_of_statement"),
            models.Index(
                fields=["rules", "-charge_amount", "id"],
                condition=Q(charge_amount__gt=0),
                name="worst_lines",
            ),
        ]
