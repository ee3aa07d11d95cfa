"""What makes a Master File record valid. Loaded files and requests pass the same checks.

A message may be shown to the record's SC, so it never describes another SC's record.
"""

from collections.abc import Iterator
from typing import NamedTuple

from portal.exact import plain
from portal.files.cells import check_identifier
from portal.masterfile.records import (
    NO_CONTRACT,
    Alternate,
    CisosysPoint,
    Crn,
    MasterFile,
    Record,
    Resource,
)


class Fault(NamedTuple):
    field: str
    message: str


def faults(record: Record, master_file: MasterFile) -> list[Fault]:
    """Check a record against the Master File as it would stand with that record in it."""
    return list(_own_faults(record, master_file)) or list(_conflicts(record, master_file))


def clash(one: Record, other: Record) -> bool:
    """Whether two records claim the same thing on some date."""
    if type(one) is not type(other) or one.identity != other.identity:
        return False
    if one.key == other.key:
        return True
    if isinstance(one, CisosysPoint) and isinstance(other, CisosysPoint):
        return one.dates.overlaps(other.dates) and (one.allows(other.use) or other.allows(one.use))
    return one.dates.overlaps(other.dates)


def _own_faults(record: Record, master_file: MasterFile) -> Iterator[Fault]:
    if record.sc not in master_file.pse_codes:
        yield Fault("sc", f"There is no SC {record.sc!r}.")
        return
    if record.end_date and record.end_date < record.start_date:
        yield Fault("end_date", f"{record.end_date} is before the first date, {record.start_date}.")
    try:
        check_identifier(record.name)
    except ValueError as expected:
        yield Fault(record.IDENTITY[0], f"{record.name!r} is not {expected}.")
    for name in ("intertie", "alternate_intertie"):
        if hasattr(record, name) and getattr(record, name) not in master_file.ties:
            yield Fault(name, f"There is no intertie {getattr(record, name)!r}.")

    if isinstance(record, Crn):
        if record.crn.upper() == NO_CONTRACT:
            yield Fault("crn", "A CRN cannot be named NONE, which means no contract on a tag.")
        if record.limit_mw <= 0:
            yield Fault(
                "limit_mw", f"The limit must be above 0 MW, and is {plain(record.limit_mw)}."
            )
    if isinstance(record, CisosysPoint):
        own = master_file.pse_codes_on(record.start_date, record.sc)
        if record.pse not in own:
            codes = ", ".join(own) or f"it has none on {record.start_date}"
            yield Fault("pse", f"{record.pse!r} is not one of {record.sc}'s PSE codes: {codes}.")


def _conflicts(record: Record, master_file: MasterFile) -> Iterator[Fault]:
    for other in master_file.named(type(record), record.name):
        if other is not record and clash(record, other):
            if other.sc != record.sc:
                cause = "is taken on some of those dates. Choose another ID"
            elif isinstance(record, Alternate):
                cause = f"already has an alternate intertie for {other.dates}"
            elif isinstance(other, CisosysPoint):
                cause = f"is already registered as {other.use} for {other.dates}. Change that"
            else:
                cause = f"is already registered for {other.dates}"
            yield Fault(record.IDENTITY[0], f"{record.name} {cause}.")
            return
    if isinstance(record, Alternate):
        yield from _alternate_faults(record, master_file)
    if isinstance(record, Resource):
        yield from _stranded_alternates(record, master_file)


def _alternate_faults(alternate: Alternate, master_file: MasterFile) -> Iterator[Fault]:
    name = alternate.resource_id
    for field, day in (("resource_id", alternate.start_date), ("end_date", alternate.end_date)):
        if day and not master_file.resource(alternate.sc, name, day):
            yield Fault(field, f"{name} is not an approved resource of {alternate.sc} on {day}.")
            return
    for resource in master_file.named(Resource, name):
        if not _apply_together(resource, alternate):
            continue
        if not resource.is_dynamic:
            cause = "Only a dynamic or pseudo-tie resource can use an alternate intertie."
            yield Fault("resource_id", f"{name} is static for {resource.dates}. {cause}")
        elif resource.intertie == alternate.alternate_intertie:
            yield Fault("alternate_intertie", f"{name} is already on {resource.intertie}.")


def _stranded_alternates(resource: Resource, master_file: MasterFile) -> Iterator[Fault]:
    for alternate in master_file.named(Alternate, resource.resource_id):
        if _apply_together(resource, alternate):
            cause = (
                f"{resource.resource_id} uses the alternate intertie "
                f"{alternate.alternate_intertie} for {alternate.dates}. End that first."
            )
            if not resource.is_dynamic:
                yield Fault("kind", cause)
            elif resource.intertie == alternate.alternate_intertie:
                yield Fault("intertie", cause)


def _apply_together(resource: Resource, alternate: Alternate) -> bool:
    return resource.sc == alternate.sc and resource.dates.overlaps(alternate.dates)
