"""Send warnings as their data arrives, by whatever route and in whatever process it is stored."""

import logging
from datetime import datetime, timedelta

from django.db import DatabaseError
from django.utils import timezone

from portal.db.locks import BusyError
from portal.imports.models import Upload
from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from portal.revisions.models import Touch
from portal.revisions.queries import latest_revision
from settlements.queries import risk
from tagging.loaders.ads import ADS_BATCHES
from tagging.loaders.awards import AWARDS
from tagging.loaders.tag_changes import TAG_CHANGES
from tagging.loaders.tags import TAGS
from tagging.operations import alerts

# Awards and their tags often reach the inbox together. Warnings wait this long for the rest of
# such a delivery, so that an hour is not called untagged while its tag is being loaded.
_REST_OF_DELIVERY = timedelta(seconds=5)
_SCHEDULE_KINDS = {kind.slug for kind in (AWARDS, ADS_BATCHES, TAGS, TAG_CHANGES)}

# Time alone can make a gap due, so every SC is also looked at this often.
_ROUND_EVERY = timedelta(minutes=2)
_SCS_IN_A_STEP = 5

# On PostgreSQL, a revision can commit after one with a higher number, so the last few are watched.
_REVISIONS_WATCHED = 200

logger = logging.getLogger(__name__)


class Warner:
    """A watcher that warns each SC of awards that its tags do not cover.

    It looks at an SC when a revision touches it, when a reminder is due, and in any case once in
    each *round* of all SCs.
    """

    def __init__(self) -> None:
        self._latest_revision: object = None
        self._watched_above: int | None = None  # Revisions up to this one are no longer watched.
        self._seen_revisions: set[int] = set()
        self._wanted: dict[str, DateRange] = {}  # By SC, the dates that are to be looked at next.
        self._left_in_round: list[str] = []
        self._round_began: datetime | None = None

    def tick(self) -> None:
        now = timezone.now()
        for sc in alerts.scs_to_remind(now=now) | self._next_in_round(now):
            self._want(sc, alerts.dates_ahead(now))
        for sc, dates in self._newly_changed(now):
            self._want(sc, dates)
        if not self._wanted:
            return
        waiting = _still_receiving(set(self._wanted), now)
        ready = {sc: dates for sc, dates in self._wanted.items() if sc not in waiting}
        if ready:
            _send(ready, now)
            self._wanted = {sc: self._wanted[sc] for sc in waiting}

    def _want(self, sc: str, dates: DateRange) -> None:
        self._wanted[sc] = self._wanted.get(sc, dates) | dates

    def _next_in_round(self, now: datetime) -> set[str]:
        """Take a few SCs at a time, so that a round never holds up a warning of new data."""
        is_due = self._round_began is None or abs(now - self._round_began) >= _ROUND_EVERY
        if is_due and not self._left_in_round:
            self._left_in_round = sorted(master_file().pse_codes)
            self._round_began = now
        scs = set(self._left_in_round[:_SCS_IN_A_STEP])
        del self._left_in_round[:_SCS_IN_A_STEP]
        return scs

    def _newly_changed(self, now: datetime) -> list[tuple[str, DateRange]]:
        """The SCs and coming dates that revisions have touched since the last look."""
        ahead = alerts.dates_ahead(now)
        changed: list[tuple[str, DateRange]] = []
        for touch in self._new_touches(ahead):
            dates = DateRange(touch.first_date, touch.last_date) & ahead
            if touch.scope == Touch.Scope.SC:
                changed.append((touch.name, dates))
            else:
                changed += [(sc, dates) for sc in master_file().pse_codes]
        return changed

    def _new_touches(self, dates: DateRange) -> list[Touch]:
        latest = latest_revision()
        if self._watched_above is None:  # The first round covers what arrived before it started.
            self._latest_revision, self._watched_above = latest, latest.number
        if latest == self._latest_revision:
            return []
        watched = Touch.objects.filter(
            scope__in=[Touch.Scope.SC, Touch.Scope.MARKET],
            revision__gt=self._watched_above,
            first_date__lte=dates.last,
            last_date__gte=dates.first,
        )
        touches = list(watched.exclude(revision__in=self._seen_revisions))
        self._latest_revision = latest
        self._watched_above = max(self._watched_above, latest.number - _REVISIONS_WATCHED)
        seen = self._seen_revisions | {touch.revision_id for touch in touches}
        self._seen_revisions = {revision for revision in seen if revision > self._watched_above}
        return touches


def _send(wanted: alerts.Wanted, now: datetime) -> None:
    """A fault that one SC's data sets off must not silence the warnings of the others."""
    try:
        alerts.send_alerts(now=now, estimate=risk.estimator(now=now), only=wanted)
    except (DatabaseError, BusyError):
        raise  # These faults are temporary, so the watcher tries every SC again.
    except Exception:
        if len(wanted) == 1:
            logger.exception("The warnings of %s cannot be worked out", *wanted)
            return
        for sc, dates in wanted.items():
            _send({sc: dates}, now)


def _still_receiving(scs: set[str], now: datetime) -> set[str]:
    """Those of the SCs whose awards or tags are being loaded from the inbox at this moment."""
    loading = Upload.objects.in_hand().filter(
        state=Upload.State.LOADING, sent_at__gt=now - _REST_OF_DELIVERY
    )
    receiving = {
        sc
        for sc, kinds in loading.values_list("sc", "kinds")
        if _SCHEDULE_KINDS.intersection(kinds)
    }
    if "" in receiving:  # A file that is not in an SC's own folder may be for any of them.
        return scs
    return scs & receiving
