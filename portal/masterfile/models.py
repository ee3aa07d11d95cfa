from dataclasses import fields
from typing import ClassVar

from django.db import models

from portal.accounts.scoping import ScopedQuerySet
from portal.db.fields import FixedPointField
from portal.exact import INPUT_PLACES
from portal.masterfile import records
from portal.revisions.models import Versioned, one_current_row


class SchedulingCoordinatorQuerySet(ScopedQuerySet["SchedulingCoordinator"]):
    sc_path = "pk"


class SchedulingCoordinator(models.Model):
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


class Intertie(models.Model):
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
