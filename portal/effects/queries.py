"""Only the settlements know which days are settled, so a setting names the class that answers."""

from collections.abc import Callable, Collection, Iterable
from datetime import date
from typing import Protocol

from django.conf import settings
from django.utils.module_loading import import_string

from portal.accounts.models import User
from portal.effects.values import Effect, runs_of
from portal.masterfile.queries import master_file, sc_codes
from portal.masterfile.records import MasterFile
from portal.revisions.operations import Change, finished_changes, rehearsal


class SettledDays(Protocol):
    def last_date(self) -> date | None:
        """The latest trade date that has a statement."""

    def has_lines(self) -> bool:
        """Whether any statement has a line, as none does in a new installation."""

    def to_settle(self, revisions: Collection[int], user: User) -> set[date]:
        """The trade dates that the revisions bear on, of those that the user may settle now."""

    def version(self) -> object:
        """It changes whenever a forecast could."""

    def touched_by(self, change: Change) -> set[tuple[str, date]]:
        """Each SC and settled day that the change touches."""

    def forecast(self, change: Change, registered: MasterFile) -> Callable[[], Effect]:
        """Note what the change does. Call the result once its writes, if any, are undone.

        That later step is the slow one, and so it runs with no lock held.
        """


def settled_days() -> SettledDays:
    answering: SettledDays = import_string(settings.TIELINE_SETTLED_DAYS)()
    return answering


def reached_by(changes: Iterable[Change]) -> Effect:
    """The settled days that changes have touched, without working out their dollars."""
    touched = (settled_days().touched_by(change) for change in changes if change.touched)
    return Effect(reached=runs_of(set().union(*touched)))


def of_unwritten(change: Change, registered: MasterFile) -> Effect:
    """The effect of a change that is only in memory. ``registered`` is what it would leave."""
    return settled_days().forecast(change, registered)()


def of_rehearsing(write: Callable[[], object]) -> Effect:
    """Make one revision for real and undo it, so that the preview cannot differ from the edit."""
    with rehearsal(), finished_changes() as changes:
        write()
        [change] = changes
        work_out = settled_days().forecast(change, master_file())
    return work_out()


def visible_to(user: User, effect: Effect) -> Effect:
    return effect if user.sees_every_sc or not effect else effect.only(sc_codes(user))
