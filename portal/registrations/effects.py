"""What approving a request would do to days that are already settled."""

import time

from django.utils import timezone

from portal.accounts.models import User
from portal.effects import queries as effects
from portal.effects.values import Effect
from portal.masterfile.operations import touch_for_record
from portal.masterfile.queries import master_file
from portal.registrations.models import Request
from portal.revisions.operations import Change

_SECONDS_FOR_A_LIST = 5


def of_approving(request: Request, user: User) -> Effect | None:
    """``None`` if it is closed or its record has changed since. It writes and locks nothing."""
    proposal, registered = request.proposal, master_file()
    if not request.is_open or (proposal.target and proposal.target not in registered.records):
        return None
    change = Change(user, str(request), timezone.now())
    for record in proposal.drop:
        touch_for_record(change, before=record, after=None)
    for record in proposal.put:
        stored = (
            one for one in registered.named(type(record), record.name) if one.key == record.key
        )
        touch_for_record(change, before=next(stored, None), after=record)
    after = registered.changed(put=proposal.put, drop=proposal.drop)
    return effects.visible_to(user, effects.of_unwritten(change, after))


class Summaries:
    """For a list. It looks only at backdated requests, and only for so long."""

    def __init__(self, user: User) -> None:
        self._user, self._started = user, time.monotonic()
        self._last_settled = effects.settled_days().last_date()

    def of(self, request: Request) -> str:
        if self._last_settled is None or request.effective_date > self._last_settled:
            return ""
        if time.monotonic() - self._started > _SECONDS_FOR_A_LIST:
            return "Open it to see its effect on settled days."
        effect = of_approving(request, self._user)
        return effect.summary if effect else ""
