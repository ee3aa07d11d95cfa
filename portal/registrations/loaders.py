"""A scheduler's spreadsheet of records becomes a request for each row."""

from collections import Counter
from functools import partial

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError

from portal.files import cells
from portal.files.layouts import Column, Layout
from portal.imports.kinds import FileKind, Load, schedulers
from portal.masterfile import kinds
from portal.masterfile.loaders import read_records
from portal.masterfile.queries import master_file
from portal.registrations import operations
from portal.registrations.models import Request
from portal.registrations.proposals import Proposal, RequestAction
from portal.revisions.operations import Tally

_EXTRA = (
    Column(
        "reason",
        cells.text(2000),
        optional=True,
        default="",
        aliases="comment",
        about="Why it is asked for. An alternate intertie needs one.",
    ),
    Column(
        "ticket",
        cells.text(50),
        optional=True,
        default="",
        aliases="cidi cidi_ticket",
        about="The number of its CIDI ticket, if it has one.",
    ),
)


def _load(kind: kinds.RecordKind, layout: Layout, load: Load) -> Tally:
    """Submit a request for each record that is neither approved nor asked for already."""
    actor = load.change.actor
    assert actor is not None
    reader = load.reader(layout)
    registered = master_file()
    records = read_records(reader, kind, load, registered)
    load.hold()  # Requests are written as they are checked.
    open_requests = Request.objects.visible_to(actor).filter(status__in=Request.OPEN)
    known = {*registered.records, *(request.proposal.record for request in open_requests)}
    unconfirmed = {
        request.proposal.record: request for request in open_requests if request.is_unconfirmed
    }
    submitted: Counter[str] = Counter()
    for record in records:
        if record in unconfirmed:
            load.notes.append(
                f"{record.name} is not submitted yet: your representative entered it as "
                f"{unconfirmed[record]}. Confirm that in Requests"
            )
        if record in known:
            continue
        row = reader.first_rows[record.key]
        try:
            operations.submit(
                Proposal(RequestAction.ADD, record),
                actor=actor,
                now=load.change.at,
                reason=row["reason"],
                ticket=row["ticket"],
                announce=False,  # The whole file gets one notice for each SC, below.
            )
        except ValidationError as error:
            for name, messages in error.message_dict.items():
                column = record.id_field() if name == NON_FIELD_ERRORS else name
                reader.refuse(row, column, " ".join(messages))
        else:
            submitted[record.sc] += 1
    reader.finish()
    for sc, count in submitted.items():
        operations.announce_many(sc, count)
    return Tally(added=submitted.total(), unchanged=len(records) - submitted.total())


def _file_kind(kind: kinds.RecordKind) -> FileKind:
    layout = Layout([*kind.layout.columns, *_EXTRA])
    return FileKind(
        f"{kind.slug}-requests",
        f"requests for {kind.plural}",
        partial(_load, kind, layout),
        layout,
        open_to=schedulers,
        example=[
            {
                **kind.example,
                "start_date": "2027-02-01",
                "reason": "Line outage" if kind is kinds.ALTERNATE else "",
                "ticket": "",
            }
        ],
    )


RESOURCES = _file_kind(kinds.RESOURCE)
CRNS = _file_kind(kinds.CRN)
CISOSYS_POINTS = _file_kind(kinds.CISOSYS)
ALTERNATES = _file_kind(kinds.ALTERNATE)
