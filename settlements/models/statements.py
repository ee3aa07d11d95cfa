"""Statements, their ledgers, and the allocation of what they collect."""

from collections.abc import Iterator
from datetime import datetime
from functools import cached_property

from django.db import models
from django.utils import timezone

from portal import exact, markettime
from portal.accounts.scoping import ScopedQuerySet
from portal.db.appendonly import AppendOnly
from portal.db.fields import FixedPointField, SlotsField
from portal.exact import MONEY_PLACES, QUANTITY_PLACES
from portal.masterfile.models import SchedulingCoordinator
from settlements.formulas.catalog import FORMULAS
from settlements.formulas.declarations import BESIDE_THE_CHARGE, OtherAmount
from settlements.formulas.lines import Line, deviating_slots, line_in
from settlements.formulas.measure import Calculator, calculator
from settlements.formulas.ruleset import Parameter, RuleSet
from settlements.formulas.summary import Totals


class Totalled(AppendOnly):
    """Sums of the lines that have a deviation charge, with a count of those that lack one."""

    line_count = models.PositiveIntegerField()
    incomplete_count = models.PositiveIntegerField()
    deviation_mwh = FixedPointField(places=QUANTITY_PLACES)
    charge_amount = FixedPointField(places=MONEY_PLACES)

    TOTALS = ("line_count", "incomplete_count", "deviation_mwh", "charge_amount")

    class Meta:
        abstract = True

    @property
    def totals(self) -> Totals:
        return Totals(
            lines=self.line_count,
            incomplete=self.incomplete_count,
            mwh=self.deviation_mwh,
            amount=self.charge_amount,
        )


class Statement(Totalled):
    """One SC's charges for a trade date, under one rule set."""

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    trade_date = models.DateField()
    rules = models.CharField(max_length=50)
    version = models.PositiveIntegerField()
    created_at = models.DateTimeField(default=timezone.now)

    # With these, the inputs can be read again exactly as this statement saw them.
    revision = models.PositiveBigIntegerField()
    formula = models.CharField(max_length=50)
    parameters = models.JSONField()
    ties = models.JSONField()

    digests = models.JSONField(help_text="A hash of each kind of input, and of the lines.")
    changed = models.JSONField(help_text="The kinds of input that differ from the last version.")
    provisional = models.JSONField(help_text="The reasons, if it is.")
    summary = models.JSONField(help_text="See formulas.summary.")
    collected = SlotsField(help_text="The cents charged in each interval.")

    objects = ScopedQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["trade_date", "sc", "rules", "version"], name="one_statement_version"
            )
        ]

    def __str__(self) -> str:
        return f"{self.sc_id} {self.trade_date} version {self.version}"

    @cached_property
    def rule_set(self) -> RuleSet:
        """The rule set with the values that this statement was settled with."""
        parameters = tuple(Parameter(**parameter) for parameter in self.parameters)
        return RuleSet(self.rules, FORMULAS[self.formula], parameters)

    @property
    def calculator(self) -> Calculator:
        return calculator(self.formula, tuple(self.rule_set.parameters))


class LedgerQuerySet(ScopedQuerySet["Ledger"]):
    sc_path = "statement__sc"


class Ledger(Totalled):
    """A statement's lines for one market ID and contract. A slot holds a ``Line``."""

    statement = models.ForeignKey(Statement, models.PROTECT, related_name="ledgers")
    market_id = models.CharField(max_length=100)
    contract = models.CharField(max_length=100)
    intertie = models.CharField(max_length=100, blank=True)
    direction = models.CharField(max_length=6, blank=True)
    is_exempt = models.BooleanField()
    others = models.JSONField(
        help_text="For each amount beside the charge: its cents, and the lines that lack it."
    )
    slots = SlotsField()

    objects = LedgerQuerySet.as_manager()

    class Meta:
        ordering = ["id"]  # They are inserted by market ID and contract.

    def total_of(self, amount: OtherAmount) -> Totals:
        """An amount that was declared after this was written is missing from every line."""
        stored = dict(zip(BESIDE_THE_CHARGE, self.others, strict=False))
        cents, lacking = stored.get(amount, (0, self.line_count))
        return Totals(lines=self.line_count, incomplete=lacking, amount=exact.dollars(cents))

    def lines(self, *, deviating: bool = False) -> Iterator[tuple[int, datetime, Line]]:
        """Each line with its slot and its start, or only those that deviate or may."""
        starts = markettime.intervals(self.statement.trade_date)
        for slot, text in deviating_slots(self.slots) if deviating else enumerate(self.slots):
            if text:
                yield slot, starts[slot], line_in(text)


class Settled(models.Model):
    """Which statement is the newest, and how far it is known to be up to date."""

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    trade_date = models.DateField()
    rules = models.CharField(max_length=50)
    statement = models.OneToOneField(Statement, models.PROTECT, related_name="newest")
    revision = models.PositiveBigIntegerField(help_text="The last that it was checked against.")
    calculation = models.PositiveSmallIntegerField()
    nodes = models.JSONField(help_text="The price nodes that it uses.")
    is_indexed = models.BooleanField(default=False, help_text="See operations.indexing.")
    declines = models.JSONField(default=list, help_text="See formulas.declines.")

    objects = ScopedQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["trade_date", "sc", "rules"], name="one_newest")
        ]
        indexes = [
            models.Index(
                fields=["trade_date", "rules"],
                condition=models.Q(is_indexed=False),
                name="statements_to_index",
            )
        ]


class Superseded(models.Model):
    """The statement that an SC last knew to be in force, until it has been told of the next."""

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+", db_index=False)
    trade_date = models.DateField()
    statement = models.ForeignKey(Statement, models.PROTECT, related_name="+", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["trade_date", "sc"], name="one_superseded")]


class Allocation(models.Model):
    """What a day, or a monthly rule set's month, collected. It follows the newest statements."""

    rules = models.CharField(max_length=50)
    first_date = models.DateField()
    last_date = models.DateField()
    basis = models.CharField(max_length=64, help_text="A hash of the statements and demand used.")
    collected_amount = FixedPointField(places=MONEY_PLACES)
    is_partial = models.BooleanField(help_text="Some charges are incomplete or not yet settled.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["first_date", "rules"], name="one_allocation")
        ]


class Share(models.Model):
    """What one SC is paid, as negative amounts. With no SC, it is the unallocated money."""

    allocation = models.ForeignKey(Allocation, models.CASCADE, related_name="shares")
    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, null=True, related_name="+")
    amount = FixedPointField(places=MONEY_PLACES)
    slots = SlotsField(help_text="Cents in each interval. A month has one slot.")

    objects = ScopedQuerySet.as_manager()
