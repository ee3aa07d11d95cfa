from collections.abc import Iterable

from portal.masterfile import models
from portal.masterfile.kinds import KINDS
from portal.masterfile.records import MasterFile, Record, Tie


def master_file(*, scs: Iterable[str] | None = None, as_of: int | None = None) -> MasterFile:
    """The records of some SCs, or of all, now or as they stood after a revision."""
    records: list[Record] = []
    for kind in KINDS.values():
        rows = kind.model.objects.as_of(as_of).order_by("start_date", "pk")
        if scs is not None:
            rows = rows.filter(sc__in=scs)
        records += (kind.record(**row) for row in rows.values(*kind.field_names))

    ties = models.Intertie.objects.values_list("code", "tag_point", "adjacent_bas", "price_node")
    hyphenated = models.Resource.objects.as_of(as_of).filter(resource_id__contains="-")
    rights = models.DedicatedRight.objects.as_of(as_of).values_list("por", "pod")
    return MasterFile(
        pse_codes=dict(models.SchedulingCoordinator.objects.values_list("code", "pse_codes")),
        ties={row[0]: Tie(*row) for row in ties},
        records=records,
        hyphenated_resource_ids=frozenset(hyphenated.values_list("resource_id", flat=True)),
        dedicated_rights=frozenset(rights),
    )
