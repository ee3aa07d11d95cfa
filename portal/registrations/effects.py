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
    """The effect of approving a request, worked out with nothing written or locked.

    It is ``None`` if the request is closed, or its record has changed since it was made.
    """
    proposal = request.proposal
    registered = master_file()
    if not request.is_open or (proposal.target and proposal.target not in registered.records):
        return None
    change = Change(user, str(request), timezone.now())
    for record in proposal.drop:
        touch_for_record(change, before=record, after=None)
    for record in proposal.put:
        same_id = registered.named(type(record), record.name)
        by_key = {stored.key: stored for stored in same_id}
        touch_for_record(change, before=by_key.get(record.key), after=record)
    after = registered.changed(put=proposal.put, drop=proposal.drop)
    return effects.visible_to(user, effects.of_unwritten(change, after))


class Summaries:
    """The effect of each request in a list, in a sentence.

    A forecast is slow, so only backdated requests get one, and only for a few seconds in all.
    """

    def __init__(self, user: User) -> None:
        self._user = user
        self._started = time.monotonic()
        self._last_settled = effects.settled_days().last_date()

    def of(self, request: Request) -> str:
        if self._last_settled is None or request.effective_date > self._last_settled:
            return ""
        if time.monotonic() - self._started > _SECONDS_FOR_A_LIST:
            return "Open it to see its effect on settled days."
        effect = of_approving(request, self._user)
        return effect.summary if effect else ""
