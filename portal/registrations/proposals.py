"""What a request asks for, what it would do, and what would be wrong with that."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto
from functools import cached_property

from portal.businessdays import NOTICE_DAYS, Notice
from portal.exact import quantity_text
from portal.markettime import DAY
from portal.masterfile import checks
from portal.masterfile.checks import Fault
from portal.masterfile.records import Alternate, Crn, MasterFile, Record, Resource, ResourceKind


class Action(StrEnum):
    ADD = auto()
    CHANGE = auto()
    RETIRE = auto()  # Set or move the last date. For an alternate intertie, that is to revert.


@dataclass(frozen=True)
class Proposal:
    action: str
    record: Record  # As it would stand. A change holds from its start date.
    target: Record | None = None  # The approved record that it changes or retires.

    @property
    def effective_date(self) -> date:
        """The first trade date on which anything would differ."""
        if self.action == Action.RETIRE and self.target:
            last = min(self.record.dates.last, self.target.dates.last)
            return last if last == date.max else last + DAY
        return self.record.start_date

    @property
    def needs_notice(self) -> bool:
        """Moving a dynamic resource for good must not be a way round the notice."""
        record, target = self.record, self.target
        if isinstance(record, Resource) and isinstance(target, Resource):
            return target.is_dynamic and record.intertie != target.intertie
        return isinstance(record, Alternate)

    @property
    def cancels(self) -> bool:
        """Whether it retires a record before its first day."""
        return self.action == Action.RETIRE and self.effective_date == self.record.start_date

    @cached_property
    def put(self) -> list[Record]:
        """The records that approval would add or correct."""
        if self.target and self.action == Action.CHANGE and not self._replaces_target:
            return [replace(self.target, end_date=self.record.start_date - DAY), self.record]
        return [] if self.cancels else [self.record]

    @property
    def drop(self) -> list[Record]:
        if self.target and self.target.key not in {record.key for record in self.put}:
            return [self.target]
        return []

    @property
    def differences(self) -> list[tuple[str, object, object]]:
        """Each field, with its value now and as asked. A new record has none now."""
        names = (field.name for field in fields(self.record) if field.name != "sc")
        ordered = sorted(names, key=lambda name: name.endswith("_date"))
        return [(n, getattr(self.target, n, None), getattr(self.record, n)) for n in ordered]

    @property
    def summary(self) -> str:
        """What approval would change, in a line."""
        record = self.record
        if self.cancels:
            return f"Cancels {record.dates}"
        if self.action == Action.RETIRE:
            was = self.target.end_date if self.target else None
            return f"Last date {record.end_date}, was {was or 'open'}"
        changes = [
            f"{_text(old)} to {_text(new)}" if self.target else _text(new)
            for name, old, new in self.differences
            if old != new and name != record.IDENTITY[0] and not name.endswith("_date")
        ]
        is_cut_short = self.target and record.dates.last < self.target.dates.last
        return ", ".join(
            [*changes, str(record.dates), *(["and then it ends"] if is_cut_short else [])]
        )

    @property
    def _replaces_target(self) -> bool:
        return self.target is not None and self.record.start_date <= self.target.start_date


def faults(
    proposal: Proposal, master_file: MasterFile, *, pending: Iterable[Proposal], notice: Notice
) -> list[Fault]:
    """The checks for a form, a file and the API alike, at submission and again at approval."""
    if found := list(_target_faults(proposal, master_file)):
        return found
    # A new record goes in beside any with its key, so that it clashes instead of replacing it.
    without = master_file.changed(drop=[proposal.target] if proposal.target else [])
    after = replace(without, records=[*without.records, *proposal.put])
    found = [fault for record in proposal.put for fault in checks.faults(record, after)]
    return [
        *(found or _pending_faults(proposal, pending)),
        *_notice_faults(proposal, master_file, notice),
    ]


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
    if proposal.action == Action.RETIRE:
        return []
    found = []
    if (
        isinstance(record, Crn)
        and intertie_limit_mw is not None
        and record.limit_mw > intertie_limit_mw
    ):
        found.append(
            f"{_text(record.limit_mw)} is above {record.intertie}'s {record.direction} limit "
            f"of {_text(intertie_limit_mw)}."
        )
    if isinstance(record, Resource):
        registered = master_file.named(Resource, record.name)
        # A change is compared with the record that it changes. A cancelled record counts only
        # where the Master File has none, as it may be a move that was called off.
        pseudo_tie = _last_pseudo_tie(record, [proposal.target] if proposal.target else [])
        if proposal.action == Action.ADD or record.kind == ResourceKind.PSEUDO_TIE:
            pseudo_tie = (
                pseudo_tie
                or _last_pseudo_tie(record, registered)
                or _last_pseudo_tie(record, cancelled)
            )
        if pseudo_tie and pseudo_tie.intertie != record.intertie:
            found.append(
                f"This moves a pseudo-tie from {pseudo_tie.intertie} to {record.intertie}. "
                "Its own intertie is meant to be permanent (OP 2510 3.1.1)."
            )
    return found


def _last_pseudo_tie(resource: Resource, records: Iterable[Record]) -> Resource | None:
    """The latest record of this ID as a pseudo-tie. Another SC's must never show in a warning."""
    own = (
        record
        for record in records
        if isinstance(record, Resource)
        and (record.sc, record.name) == (resource.sc, resource.name)
        and record.kind == ResourceKind.PSEUDO_TIE
    )
    return max(own, key=lambda record: record.start_date, default=None)


def _target_faults(proposal: Proposal, master_file: MasterFile) -> Iterator[Fault]:
    target, record = proposal.target, proposal.record
    if target is None:
        return
    if target not in master_file.named(type(target), target.name):
        yield Fault(
            "", f"{target.name} has changed since this was asked. Ask again from the Master File."
        )
    elif (record.name, record.sc) != (target.name, target.sc):
        yield Fault("", "An ID cannot be changed. Retire it, and ask for a new one.")
    elif record == target:
        yield Fault("", "This is what the Master File already holds.")
    elif proposal.action == Action.CHANGE and isinstance(record, Alternate):
        yield Fault("", "Revert this alternate intertie, and ask for another.")
    elif proposal.action == Action.CHANGE and (record.start_date - target.dates.last).days > 1:
        yield Fault("start_date", f"The record ends on {target.end_date}. Ask for a new one.")


def _pending_faults(proposal: Proposal, pending: Iterable[Proposal]) -> Iterator[Fault]:
    for other in pending:
        same_target = proposal.target is not None and proposal.target == other.target
        if same_target or checks.clash(proposal.record, other.record):
            yield Fault(
                "", f"Another open request covers {other.record.name} for {other.record.dates}."
            )
            return


def _returns_elsewhere(record: Record, master_file: MasterFile, today: date) -> bool:
    """Whether it brings back a dynamic resource that has only just retired, at another intertie."""
    return isinstance(record, Resource) and any(
        earlier.is_dynamic
        and earlier.intertie != record.intertie
        and earlier.start_date < record.start_date
        for earlier in master_file.named(Resource, record.name)
        if earlier.sc == record.sc and earlier.dates.last >= today - DAY
    )


def _notice_faults(proposal: Proposal, master_file: MasterFile, notice: Notice) -> Iterator[Fault]:
    earliest = notice.earliest_start
    is_a_move = proposal.action == Action.ADD and _returns_elsewhere(
        proposal.record, master_file, notice.submitted
    )
    if (proposal.needs_notice or is_a_move) and proposal.effective_date < earliest:
        message = (
            f"This needs {NOTICE_DAYS} business days' notice. Submitted on {notice.submitted}, "
            f"the earliest trade date is {earliest}."
        )
        if proposal.action == Action.RETIRE:
            yield Fault("end_date", f"{message} So the last date can be {earliest - DAY} or later.")
        else:
            yield Fault("start_date", message)


def _text(value: object) -> str:
    return f"{quantity_text(value)} MW" if isinstance(value, Decimal) else str(value)
