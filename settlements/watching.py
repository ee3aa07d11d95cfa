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
    def __init__(self) -> None:
        self._stamp: object = None
        self._floor: int | None = None  # Revisions up to this one are no longer watched.
        self._seen: set[int] = set()
        self._wanted: dict[str, DateRange] = {}  # By SC, the dates that are to be looked at next.
        self._round: list[str] = []  # Those still to be looked at in this round.
        self._round_began: datetime | None = None

    def tick(self) -> None:
        now = timezone.now()
        for sc in alerts.scs_to_remind(now=now) | self._next_in_round(now):
            self._want(sc, alerts.dates_ahead(now))
        for sc, dates in self._newly_changed(now):
            self._want(sc, dates)
        if self._wanted and (scs := {*self._wanted} - _still_receiving({*self._wanted}, now)):
            _send({sc: self._wanted[sc] for sc in scs}, now)
            self._wanted = {sc: dates for sc, dates in self._wanted.items() if sc not in scs}

    def _want(self, sc: str, dates: DateRange) -> None:
        self._wanted[sc] = self._wanted.get(sc, dates) | dates

    def _next_in_round(self, now: datetime) -> set[str]:
        """A few SCs at a time, so that a round never holds up a warning of new data."""
        is_due = self._round_began is None or abs(now - self._round_began) >= _ROUND_EVERY
        if is_due and not self._round:
            self._round, self._round_began = sorted(master_file().pse_codes), now
        scs, self._round = self._round[:_SCS_IN_A_STEP], self._round[_SCS_IN_A_STEP:]
        return set(scs)

    def _newly_changed(self, now: datetime) -> list[tuple[str, DateRange]]:
        stamp, ahead = latest_revision(), alerts.dates_ahead(now)
        if self._floor is None:  # The first round covers what arrived before it started.
            self._stamp, self._floor = stamp, stamp.number
        if stamp == self._stamp:
            return []
        touches = Touch.objects.filter(
            scope__in=[Touch.Scope.SC, Touch.Scope.MARKET],
            revision__gt=self._floor,
            first_date__lte=ahead.last,
            last_date__gte=ahead.first,
        )
        new = list(touches.exclude(revision__in=self._seen))
        self._stamp, self._floor = stamp, max(self._floor, stamp.number - _REVISIONS_WATCHED)
        self._seen.update(touch.revision_id for touch in new)
        self._seen = {revision for revision in self._seen if revision > self._floor}
        return [
            (sc, DateRange(touch.first_date, touch.last_date) & ahead)
            for touch in new
            for sc in ([touch.name] if touch.scope == Touch.Scope.SC else master_file().pse_codes)
        ]


def _send(wanted: alerts.Wanted, now: datetime) -> None:
    """A fault that one SC's data sets off must not silence the warnings of the others."""
    try:
        alerts.send_alerts(now=now, estimate=risk.estimator(now=now), only=wanted)
    except (DatabaseError, BusyError):
        raise  # These pass, so the watcher tries them all again.
    except Exception:
        if len(wanted) == 1:
            logger.exception("The warnings of %s cannot be worked out", *wanted)
            return
        for sc, dates in wanted.items():
            _send({sc: dates}, now)


def _still_receiving(scs: set[str], now: datetime) -> set[str]:
    loading = Upload.objects.in_hand().filter(
        state=Upload.State.LOADING, sent_at__gt=now - _REST_OF_DELIVERY
    )
    folders = {sc for sc, kinds in loading.values_list("sc", "kinds") if _SCHEDULE_KINDS & {*kinds}}
    return scs if "" in folders else scs & folders
