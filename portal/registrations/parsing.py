"""Turn the cells of a form or an API call into a proposal."""

from collections.abc import Mapping

from django.core.exceptions import ValidationError

from portal.files.errors import CellError
from portal.masterfile import kinds
from portal.masterfile.records import Record
from portal.registrations.proposals import Proposal, RequestAction


def proposal_from(
    kind: kinds.RecordKind,
    action: str,
    cells: Mapping[str, object],
    *,
    target: Record | None = None,
) -> Proposal:
    """What is not given stays as the target has it. To retire, only the last date is read."""
    needs_target = action != RequestAction.ADD
    has_target = target is not None
    if has_target != needs_target:
        raise ValidationError(
            {"target": "A change or retirement, and nothing else, names a record."}
        )
    if action == RequestAction.RETIRE:
        if not cells.get("end_date"):
            raise ValidationError({"end_date": "Give the last trade date."})
        cells = {"end_date": cells["end_date"]}
    target_cells = kinds.cells_of(target) if target else {}
    try:
        record = kind.parse({**target_cells, **cells})
    except CellError as error:
        raise ValidationError({error.column: f"Expected {error.expected}."}) from error
    return Proposal(action, record, target)
