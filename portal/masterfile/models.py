from collections.abc import Mapping
from dataclasses import fields
from decimal import Decimal
from typing import Any, ClassVar

from django.db import models

from portal.accounts.scoping import ScopedQuerySet
from portal.db.fields import FixedPointField
from portal.exact import INPUT_PLACES, plain
from portal.masterfile import records
from portal.revisions.models import Series, Versioned, one_current_row


class SchedulingCoordinatorQuerySet(ScopedQuerySet["SchedulingCoordinator"]):
    sc_path = "pk"


class Dated(models.Model):
    """Its row holds its first values. Those named in ``DATED`` can change from a trade date."""

    SLUG: ClassVar[str]
    DATED: ClassVar[tuple[str, ...]]  # The first is how a tag names it.

    start_date = models.DateField(null=True, help_text="Empty if it holds for all earlier dates.")

    class Meta:
        abstract = True

    @classmethod
    def change_model(cls) -> type[Any]:
        return cls._meta.get_field("changes").related_model  # type: ignore[return-value]

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """Each of its values, as a new one has it."""
        own = (f for f in cls._meta.fields if not f.primary_key and f.name != "start_date")
        return {field.name: field.get_default() for field in own}


class DatedChange(Versioned):
    start_date = models.DateField()
    stated = models.JSONField(help_text="The values that hold from then. MW are text.")

    class Meta:
        abstract = True


def values_as_json(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: plain(v) if isinstance(v, Decimal) else v for name, v in values.items()}


def values_from_json(stated: Mapping[str, Any]) -> dict[str, Any]:
    return {name: Decimal(v) if v and name.endswith("_mw") else v for name, v in stated.items()}


class SchedulingCoordinator(Dated):
    SLUG = "sc"
    DATED = ("pse_codes",)

    code = models.CharField("SC ID", max_length=100, primary_key=True)
    name = models.CharField(max_length=200)
    pse_codes = models.JSONField("PSE codes", default=list)
    supplies_own_data = models.BooleanField(
        "supplies its own data",
        default=False,
        help_text="Its schedulers may load its awards and tag history, and start its runs.",
    )

    objects = SchedulingCoordinatorQuerySet.as_manager()

    class Meta:
        ordering = ["code"]
        verbose_name = "SC"

    def __str__(self) -> str:
        return self.code


class ScChange(DatedChange):
    owner = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="changes")

    class Meta:
        constraints = [one_current_row("owner", "start_date", name="one_current_sc_change")]


class Intertie(Dated):
    SLUG = "intertie"
    DATED = (
        "tag_point",
        "adjacent_bas",
        "zone",
        "price_node",
        "import_limit_mw",
        "export_limit_mw",
    )

    code = models.CharField("intertie", max_length=100, primary_key=True)
    tag_point = models.CharField(max_length=100, help_text="Its POR or POD on a tag.")
    adjacent_bas = models.JSONField("adjacent BAs", default=list)
    zone = models.CharField(max_length=100)
    price_node = models.CharField(max_length=100, help_text="The node, as OASIS names it.")
    import_limit_mw = FixedPointField(places=INPUT_PLACES, null=True, blank=True)
    export_limit_mw = FixedPointField(places=INPUT_PLACES, null=True, blank=True)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return self.code


class IntertieChange(DatedChange):
    owner = models.ForeignKey(Intertie, models.PROTECT, related_name="changes")

    class Meta:
        constraints = [one_current_row("owner", "start_date", name="one_current_intertie_change")]


class HourlyLimit(Series):
    """An intertie's derates on one trade date. A slot holds ``limits.Limits``."""

    KEY = ("trade_date", "intertie")

    intertie = models.ForeignKey(Intertie, models.PROTECT, related_name="+", db_index=False)

    class Meta:
        constraints = [one_current_row("trade_date", "intertie", name="one_current_limit")]


class DedicatedRight(Versioned):
    """A segment outside CAISO on which CISO may be the TSP."""

    por = models.CharField(max_length=100)
    pod = models.CharField(max_length=100)

    class Meta:
        constraints = [one_current_row("por", "pod", name="one_current_right")]


class Registered(Versioned):
    """An approved record. Its fields have the same names as those of its ``RECORD``."""

    RECORD: ClassVar[type[records.Record]]

    sc = models.ForeignKey(SchedulingCoordinator, models.PROTECT, related_name="+")
    start_date = models.DateField()
    end_date = models.DateField(null=True)

    class Meta:
        abstract = True

    def as_record(self) -> records.Record:
        return self.RECORD(**{f.name: self.serializable_value(f.name) for f in fields(self.RECORD)})


class Resource(Registered):
    RECORD = records.Resource

    resource_id = models.CharField(max_length=100)
    intertie = models.ForeignKey(Intertie, models.PROTECT, related_name="+")
    direction = models.CharField(max_length=6)
    kind = models.CharField(max_length=10)

    class Meta:
        constraints = [one_current_row("resource_id", "start_date", name="one_current_resource")]


class Crn(Registered):
    RECORD = records.Crn

    crn = models.CharField(max_length=100)
    type = models.CharField(max_length=3)
    intertie = models.ForeignKey(Intertie, models.PROTECT, related_name="+")
    direction = models.CharField(max_length=6)
    limit_mw = FixedPointField(places=INPUT_PLACES)

    class Meta:
        constraints = [one_current_row(*records.Crn.IDENTITY, "start_date", name="one_current_crn")]


class CisosysPoint(Registered):
    RECORD = records.CisosysPoint

    point = models.CharField(max_length=12)
    pse = models.CharField(max_length=100)
    use = models.CharField(max_length=6)

    class Meta:
        constraints = [
            one_current_row(*records.CisosysPoint.IDENTITY, "start_date", name="one_current_point")
        ]


class Alternate(Registered):
    RECORD = records.Alternate

    resource_id = models.CharField(max_length=100)
    alternate_intertie = models.ForeignKey(Intertie, models.PROTECT, related_name="+")

    class Meta:
        constraints = [one_current_row("resource_id", "start_date", name="one_current_alternate")]
