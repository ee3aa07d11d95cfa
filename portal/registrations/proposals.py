"""What a request asks for, what it would do, and what would be wrong with that."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto
from functools import cached_property
from typing import NamedTuple

from portal.businessdays import NOTICE_DAYS, NoticeCount
from portal.exact import quantity_text
from portal.markettime import DAY
from portal.masterfile import checks
from portal.masterfile.checks import RecordFault
from portal.masterfile.records import Alternate, Crn, MasterFile, Record, Resource, ResourceKind


class RequestAction(StrEnum):
    """What a request asks to have done with a record."""

    ADD = auto()
    CHANGE = auto()
    RETIRE = auto()  # Set or move the last date. For an alternate intertie, that is to revert.


Action = RequestAction  # The released name.


class FieldComparison(NamedTuple):
    """One field's value in the Master File, and in a request."""

    name: str
    old: object
    new: object


@dataclass(frozen=True)
class Proposal:
    """What a request asks for, apart from who asked and how far it has got."""

    action: str
    record: Record  # As it would stand. A change holds from its start date.
    target: Record | None = None  # The approved record that it changes or retires.

    @property
    def effective_date(self) -> date:
        """The first trade date on which anything would differ."""
        if self.action == RequestAction.RETIRE and self.target:
            last = min(self.record.dates.last, self.target.dates.last)
            return last if last == date.max else last + DAY
        return self.record.start_date

    @property
    def needs_notice(self) -> bool:
        """Whether it moves a resource to another intertie, which needs business days of notice.

        That is so for a permanent move too, which would otherwise be a way round the notice.
        """
        record, target = self.record, self.target
        if isinstance(record, Resource) and isinstance(target, Resource):
            return target.is_dynamic and record.intertie != target.intertie
        return isinstance(record, Alternate)

    @property
    def cancels(self) -> bool:
        """Whether it retires a record before its first day."""
        return self.action == RequestAction.RETIRE and self.effective_date == self.record.start_date

    @cached_property
    def put(self) -> list[Record]:
        """The records that approval would add or correct."""
        if self.target and self.action == RequestAction.CHANGE and not self._replaces_target:
            old_version = replace(self.target, end_date=self.record.start_date - DAY)
            return [old_version, self.record]
        return [] if self.cancels else [self.record]

    @property
    def drop(self) -> list[Record]:
        """The records that approval would remove."""
        if self.target and self.target.key not in {record.key for record in self.put}:
            return [self.target]
        return []

    @property
    def differences(self) -> list[FieldComparison]:
        """Each field, with its value now and as asked. A new record has none now."""
        names = [field.name for field in fields(self.record) if field.name != "sc"]
        dates_last = sorted(names, key=lambda name: name.endswith("_date"))
        return [
            FieldComparison(name, getattr(self.target, name, None), getattr(self.record, name))
            for name in dates_last
        ]

    @property
    def summary(self) -> str:
        """What approval would change, in a line."""
        record = self.record
        if self.cancels:
            return f"Cancels {record.dates}"
        if self.action == RequestAction.RETIRE:
            was = self.target.end_date if self.target else None
            return f"Last date {record.end_date}, was {was or 'open'}"
        phrases = []
        for name, old, new in self.differences:
            if old == new or name == record.id_field() or name.endswith("_date"):
                continue
            phrases.append(f"{_text(old)} to {_text(new)}" if self.target else _text(new))
        phrases.append(str(record.dates))
        if self.target and record.dates.last < self.target.dates.last:
            phrases.append("and then it ends")
        return ", ".join(phrases)

    @property
    def _replaces_target(self) -> bool:
        return self.target is not None and self.record.start_date <= self.target.start_date


def faults(
    proposal: Proposal, master_file: MasterFile, *, pending: Iterable[Proposal], notice: NoticeCount
) -> list[RecordFault]:
    """What stops a proposal, whether it came by form, file or API. Approval checks it again.

    ``pending`` holds the proposals of the other open requests.
    """
    if target_faults := list(_target_faults(proposal, master_file)):
        return target_faults
    # A new record goes in beside any with its key, so that it clashes instead of replacing it.
    without_target = master_file.changed(drop=[proposal.target] if proposal.target else [])
    after = replace(without_target, records=[*without_target.records, *proposal.put])
    problems = []
    for record in proposal.put:
        problems += checks.faults(record, after)
    if not problems:
        problems += _pending_faults(proposal, pending)
    problems += _notice_faults(proposal, master_file, notice)
    return problems


def warnings(
    proposal: Proposal,
    master_file: MasterFile,
    *,
    intertie_limit_mw: Decimal | None,
    cancelled: Sequence[Record] = (),
) -> list[str]:
    """What is implausible in a proposal. Unlike a fault, a warning stops nothing.

    ``intertie_limit_mw`` is that of a CRN's intertie, in its direction. ``cancelled`` holds the
    records that were retired from their first day, and so have left the Master File.
    """
    record = proposal.record
    if proposal.action == RequestAction.RETIRE:
        return []
    if isinstance(record, Crn):
        return _crn_warnings(record, intertie_limit_mw)
    if isinstance(record, Resource):
        return _pseudo_tie_warnings(record, proposal, master_file, cancelled)
    return []


def _crn_warnings(crn: Crn, intertie_limit_mw: Decimal | None) -> list[str]:
    if intertie_limit_mw is None or crn.limit_mw <= intertie_limit_mw:
        return []
    return [
        f"{_text(crn.limit_mw)} is above {crn.intertie}'s {crn.direction} limit "
        f"of {_text(intertie_limit_mw)}."
    ]


def _pseudo_tie_warnings(
    resource: Resource, proposal: Proposal, master_file: MasterFile, cancelled: Sequence[Record]
) -> list[str]:
    # A change is compared with the record that it changes. A cancelled record counts only where
    # the Master File has none, as it may be a move that was called off.
    earlier = _last_pseudo_tie(resource, [proposal.target] if proposal.target else [])
    if proposal.action == RequestAction.ADD or resource.kind == ResourceKind.PSEUDO_TIE:
        registered = master_file.named(Resource, resource.name)
        earlier = earlier or _last_pseudo_tie(resource, registered)
        earlier = earlier or _last_pseudo_tie(resource, cancelled)
    if earlier is None or earlier.intertie == resource.intertie:
        return []
    return [
        f"This moves a pseudo-tie from {earlier.intertie} to {resource.intertie}. "
        "Its own intertie is meant to be permanent (OP 2510 3.1.1)."
    ]


def _last_pseudo_tie(resource: Resource, records: Iterable[Record]) -> Resource | None:
    """The latest record of this ID as a pseudo-tie. Another SC's must never show in a warning."""
    pseudo_ties = (
        record
        for record in records
        if isinstance(record, Resource)
        and (record.sc, record.name) == (resource.sc, resource.name)
        and record.kind == ResourceKind.PSEUDO_TIE
    )
    return max(pseudo_ties, key=lambda record: record.start_date, default=None)


def _target_faults(proposal: Proposal, master_file: MasterFile) -> Iterator[RecordFault]:
    target, record = proposal.target, proposal.record
    if target is None:
        return
    if target not in master_file.named(type(target), target.name):
        yield RecordFault(
            "", f"{target.name} has changed since this was asked. Ask again from the Master File."
        )
    elif (record.name, record.sc) != (target.name, target.sc):
        yield RecordFault("", "An ID cannot be changed. Retire it, and ask for a new one.")
    elif record == target:
        yield RecordFault("", "This is what the Master File already holds.")
    elif proposal.action == RequestAction.CHANGE and isinstance(record, Alternate):
        yield RecordFault("", "Revert this alternate intertie, and ask for another.")
    elif (
        proposal.action == RequestAction.CHANGE and (record.start_date - target.dates.last).days > 1
    ):
        yield RecordFault("start_date", f"The record ends on {target.end_date}. Ask for a new one.")


def _pending_faults(proposal: Proposal, pending: Iterable[Proposal]) -> Iterator[RecordFault]:
    for other in pending:
        same_target = proposal.target is not None and proposal.target == other.target
        if same_target or checks.clash(proposal.record, other.record):
            yield RecordFault(
                "", f"Another open request covers {other.record.name} for {other.record.dates}."
            )
            return


def _returns_elsewhere(record: Record, master_file: MasterFile, today: date) -> bool:
    """Whether it brings back a dynamic resource that has only just retired, at another intertie."""
    if not isinstance(record, Resource):
        return False
    for earlier in master_file.named(Resource, record.name):
        is_predecessor = earlier.sc == record.sc and earlier.start_date < record.start_date
        is_recent = earlier.dates.last >= today - DAY
        is_moved = earlier.is_dynamic and earlier.intertie != record.intertie
        if is_predecessor and is_recent and is_moved:
            return True
    return False


def _notice_faults(
    proposal: Proposal, master_file: MasterFile, notice: NoticeCount
) -> Iterator[RecordFault]:
    earliest = notice.earliest_start
    is_a_move = proposal.action == RequestAction.ADD and _returns_elsewhere(
        proposal.record, master_file, notice.submitted
    )
    if (proposal.needs_notice or is_a_move) and proposal.effective_date < earliest:
        message = (
            f"This needs {NOTICE_DAYS} business days' notice. Submitted on {notice.submitted}, "
            f"the earliest trade date is {earliest}."
        )
        if proposal.action == RequestAction.RETIRE:
            yield RecordFault(
                "end_date", f"{message} So the last date can be {earliest - DAY} or later."
            )
        else:
            yield RecordFault("start_date", message)


def _text(value: object) -> str:
    return f"{quantity_text(value)} MW" if isinstance(value, Decimal) else str(value)
