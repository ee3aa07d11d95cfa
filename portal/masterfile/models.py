"""The Master File's tables. ``records`` has the same data as plain values, and explains it."""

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
    """An SC or an intertie, whose row holds its first values.

    The fields named in ``DATED`` can change from a trade date, and each such change is a
    ``DatedChange``. ``timelines.Timeline`` lays those over the first values.
    """

    SLUG: ClassVar[str]
    DATED: ClassVar[tuple[str, ...]]
    NAME_ON_TAGS: ClassVar[str]  # The field that holds what a tag calls it.

    start_date = models.DateField(null=True, help_text="Empty if it holds for all earlier dates.")

    class Meta:
        abstract = True

    @classmethod
    def change_model(cls) -> type[Any]:
        return cls._meta.get_field("changes").related_model  # type: ignore[return-value]

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        """The default of each of its values, which leaves out its code and its start date."""
        return {
            field.name: field.get_default()
            for field in cls._meta.fields
            if not field.primary_key and field.name != "start_date"
        }


class DatedChange(Versioned):
    """New values for some fields of an SC or an intertie, from one trade date onward."""

    start_date = models.DateField()
    stated = models.JSONField(help_text="The values that hold from then. MW are text.")

    class Meta:
        abstract = True


def values_as_json(values: Mapping[str, Any]) -> dict[str, Any]:
    """A change's values as they are stored. MW become text, as JSON has no exact decimals."""
    return {
        name: plain(value) if isinstance(value, Decimal) else value
        for name, value in values.items()
    }


def values_from_json(stated: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: Decimal(value) if value and name.endswith("_mw") else value
        for name, value in stated.items()
    }


class SchedulingCoordinator(Dated):
    """An SC: a company that bids and schedules in CAISO's market, and pays the charges."""

    SLUG = "sc"
    DATED = ("pse_codes",)
    NAME_ON_TAGS = "pse_codes"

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
    """A point where power is scheduled into or out of CAISO."""

    SLUG = "intertie"
    DATED = (
        "tag_point",
        "adjacent_bas",
        "zone",
        "price_node",
        "import_limit_mw",
        "export_limit_mw",
    )
    NAME_ON_TAGS = "tag_point"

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
    """A segment of a tag's path outside CAISO on which CAISO may provide the transmission.

    It runs from a point of receipt (POR) to a point of delivery (POD).
    """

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
        """The row as a plain value, with codes in place of its foreign keys."""
        names = [field.name for field in fields(self.RECORD)]
        return self.RECORD(**{name: self.serializable_value(name) for name in names})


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
