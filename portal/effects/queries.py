"""Work out what a change does to settled days.

Only ``settlements`` knows which days are settled, and the portal cannot import it. So the setting
``TIELINE_SETTLED_DAYS`` names a class that answers these questions.
"""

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


class SettledDaysSource(Protocol):
    """What the portal needs to know about statements."""

    def last_date(self) -> date | None:
        """The latest trade date that has a statement."""

    def has_lines(self) -> bool:
        """Whether any statement has a line, as none does in a new installation."""

    def to_settle(self, revisions: Collection[int], user: User) -> set[date]:
        """The trade dates that the revisions bear on, of those that the user may settle now."""

    def version(self) -> object:
        """A value that changes whenever a forecast could, for use in a cache's key."""

    def touched_by(self, change: Change) -> set[tuple[str, date]]:
        """Each SC and settled day that the change touches."""

    def forecast(self, change: Change, registered: MasterFile) -> Callable[[], Effect]:
        """Note what the change does. Call the result once its writes, if any, are undone.

        That later step is the slow one, and so it runs with no lock held.
        """


def settled_days() -> SettledDaysSource:
    source: SettledDaysSource = import_string(settings.TIELINE_SETTLED_DAYS)()
    return source


def reached_by(changes: Iterable[Change]) -> Effect:
    """The settled days that changes have touched, without working out their dollars."""
    days: set[tuple[str, date]] = set()
    for change in changes:
        if change.touched:
            days |= settled_days().touched_by(change)
    return Effect(reached=runs_of(days))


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
    """The part of an effect that concerns SCs which the user may see."""
    if user.sees_every_sc or not effect:
        return effect
    return effect.only(sc_codes(user))
