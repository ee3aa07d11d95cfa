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


class RecordFault(NamedTuple):
    """What is wrong with a record. The field is blank if the fault is in the record as a whole."""

    field: str
    message: str


Fault = RecordFault  # The released name.


def faults(record: Record, master_file: MasterFile) -> list[RecordFault]:
    """Check a record against the Master File as it would stand with that record in it."""
    if own_faults := list(_own_faults(record, master_file)):
        return own_faults
    return list(_conflicts(record, master_file))


def clash(one: Record, other: Record) -> bool:
    """Whether two records claim the same thing on some date."""
    if type(one) is not type(other) or one.identity != other.identity:
        return False
    if one.key == other.key:
        return True
    if isinstance(one, CisosysPoint) and isinstance(other, CisosysPoint):
        # A point may be registered once as a source and once as a sink.
        return one.dates.overlaps(other.dates) and (one.allows(other.use) or other.allows(one.use))
    return one.dates.overlaps(other.dates)


def _own_faults(record: Record, master_file: MasterFile) -> Iterator[RecordFault]:
    """What is wrong with the record itself, whatever other records there are."""
    if record.sc not in master_file.pse_codes:
        yield RecordFault("sc", f"There is no SC {record.sc!r}.")
        return
    if record.end_date and record.end_date < record.start_date:
        yield RecordFault(
            "end_date", f"{record.end_date} is before the first date, {record.start_date}."
        )
    try:
        check_identifier(record.name)
    except ValueError as expected:
        yield RecordFault(record.id_field(), f"{record.name!r} is not {expected}.")
    for name in ("intertie", "alternate_intertie"):
        if hasattr(record, name) and getattr(record, name) not in master_file.ties:
            yield RecordFault(name, f"There is no intertie {getattr(record, name)!r}.")

    if isinstance(record, Crn):
        if record.crn.upper() == NO_CONTRACT:
            yield RecordFault(
                "crn", "A CRN cannot be named NONE, which means no contract on a tag."
            )
        if record.limit_mw <= 0:
            yield RecordFault(
                "limit_mw", f"The limit must be above 0 MW, and is {plain(record.limit_mw)}."
            )
    if isinstance(record, CisosysPoint):
        pse_codes = master_file.pse_codes_on(record.start_date, record.sc)
        if record.pse not in pse_codes:
            codes = ", ".join(pse_codes) or f"it has none on {record.start_date}"
            yield RecordFault(
                "pse", f"{record.pse!r} is not one of {record.sc}'s PSE codes: {codes}."
            )


def _conflicts(record: Record, master_file: MasterFile) -> Iterator[RecordFault]:
    """What is wrong with the record beside the others that have its ID."""
    for other in master_file.named(type(record), record.name):
        if other is not record and clash(record, other):
            yield RecordFault(record.id_field(), f"{record.name} {_clash_text(record, other)}.")
            return
    if isinstance(record, Alternate):
        yield from _alternate_faults(record, master_file)
    if isinstance(record, Resource):
        yield from _stranded_alternates(record, master_file)


def _clash_text(record: Record, other: Record) -> str:
    if other.sc != record.sc:
        return "is taken on some of those dates. Choose another ID"
    if isinstance(record, Alternate):
        return f"already has an alternate intertie for {other.dates}"
    if isinstance(other, CisosysPoint):
        return f"is already registered as {other.use} for {other.dates}. Change that"
    return f"is already registered for {other.dates}"


def _alternate_faults(alternate: Alternate, master_file: MasterFile) -> Iterator[RecordFault]:
    """An alternate intertie needs a dynamic resource of its SC that is at another intertie."""
    name = alternate.resource_id
    for field, day in (("resource_id", alternate.start_date), ("end_date", alternate.end_date)):
        if day and not master_file.resource(alternate.sc, name, day):
            yield RecordFault(
                field, f"{name} is not an approved resource of {alternate.sc} on {day}."
            )
            return
    for resource in master_file.named(Resource, name):
        if not _apply_together(resource, alternate):
            continue
        if not resource.is_dynamic:
            cause = "Only a dynamic or pseudo-tie resource can use an alternate intertie."
            yield RecordFault("resource_id", f"{name} is static for {resource.dates}. {cause}")
        elif resource.intertie == alternate.alternate_intertie:
            yield RecordFault("alternate_intertie", f"{name} is already on {resource.intertie}.")


def _stranded_alternates(resource: Resource, master_file: MasterFile) -> Iterator[RecordFault]:
    """A change to a resource must not leave it with an alternate that it could not be given."""
    for alternate in master_file.named(Alternate, resource.resource_id):
        if _apply_together(resource, alternate):
            cause = (
                f"{resource.resource_id} uses the alternate intertie "
                f"{alternate.alternate_intertie} for {alternate.dates}. End that first."
            )
            if not resource.is_dynamic:
                yield RecordFault("kind", cause)
            elif resource.intertie == alternate.alternate_intertie:
                yield RecordFault("intertie", cause)


def _apply_together(resource: Resource, alternate: Alternate) -> bool:
    return resource.sc == alternate.sc and resource.dates.overlaps(alternate.dates)
