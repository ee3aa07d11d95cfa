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
from portal.registrations.proposals import Action, Proposal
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


def _load(kind: kinds.Kind, layout: Layout, load: Load) -> Tally:
    reader, registered, actor = load.reader(layout), master_file(), load.change.actor
    assert actor is not None
    records = read_records(reader, kind, load, registered)
    load.hold()  # Requests are written as they are checked.
    open_requests = Request.objects.visible_to(actor).filter(status__in=Request.OPEN)
    known = {*registered.records, *(request.proposal.record for request in open_requests)}
    unconfirmed = {r.proposal.record: r for r in open_requests if r.is_unconfirmed}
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
        details = {"reason": row["reason"], "ticket": row["ticket"]}
        try:
            proposal = Proposal(Action.ADD, record)
            operations.submit(proposal, actor=actor, now=load.change.at, announce=False, **details)
            submitted[record.sc] += 1
        except ValidationError as error:
            for name, messages in error.message_dict.items():
                column = record.IDENTITY[0] if name == NON_FIELD_ERRORS else name
                reader.refuse(row, column, " ".join(messages))
    reader.finish()
    for sc, count in submitted.items():
        operations.announce_many(sc, count)
    return Tally(added=submitted.total(), unchanged=len(records) - submitted.total())


def _file_kind(kind: kinds.Kind) -> FileKind:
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


RESOURCES, CRNS, CISOSYS_POINTS, ALTERNATES = map(_file_kind, kinds.KINDS.values())
