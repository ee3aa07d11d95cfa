"""Watch the inbox, and load what comes."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial

from django.db import connections

from portal import disk
from portal.imports.inbox import folder, operations
from portal.imports.inbox.readiness import Readiness
from portal.imports.models import Upload

_LOADS_AT_ONCE = 3
_LOOK_AHEAD = 200  # In a backlog, this many files are searched for one that can load now.
_SECONDS_BEFORE_RETRY = 10

logger = logging.getLogger(__name__)


def _in_a_thread(work: Callable[[], None]) -> None:
    def run() -> None:
        try:
            work()
        finally:
            connections.close_all()

    threading.Thread(target=run, name="inbox", daemon=True).start()


class Inbox:
    """The inbox's watcher. It keeps in memory only what a restart can do without."""

    def __init__(
        self,
        *,
        start: Callable[[Callable[[], None]], None] = _in_a_thread,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._start = start
        self._clock = clock
        self._readiness = Readiness()
        self._claiming = threading.Lock()
        self._loading: set[int] = set()
        self._retry_at: dict[int, float] = {}

    def tick(self) -> None:
        """Take the files that have become ready, and move each file in hand on by a step."""
        files = {file.signature: file for file in folder.waiting_files()}
        in_hand = list(Upload.objects.in_hand())
        taken = {upload.signature for upload in in_hand}
        new = (file for signature, file in files.items() if signature not in taken)
        if ready := self._readiness.ready(new, now=self._clock()):
            operations.take(ready)
            in_hand = list(Upload.objects.in_hand())
        self._advance(in_hand, files)

    def _advance(self, in_hand: list[Upload], files: Mapping[str, folder.InboxFile]) -> None:
        for upload in in_hand:
            if upload.state != Upload.State.LOADING and self._may_try(upload):
                file = files.get(upload.signature or "")
                self._try(upload, partial(operations.put_away, upload, file))
        if any(upload.state == Upload.State.LOADING for upload in in_hand):
            while upload_to_load := self._claim_next():
                self._start(partial(self._load_from, upload_to_load))

    def _load_from(self, upload: Upload | None) -> None:
        """Load a file, and go straight on to any that were waiting for it."""
        while upload:
            self._try(upload, partial(operations.load, upload))
            self._loading.discard(upload.pk)
            upload = self._claim_next()

    def _claim_next(self) -> Upload | None:
        """Claim the first file that need not wait for an earlier one, if a thread is free."""
        with self._claiming:
            if len(self._loading) >= _LOADS_AT_ONCE:
                return None
            # One file stands for all those like it, so that a long backlog is quick to go through.
            ahead: dict[tuple[str, ...], Upload] = {}
            for upload in Upload.objects.in_hand().filter(state=Upload.State.LOADING)[:_LOOK_AHEAD]:
                waits = any(operations.must_follow(upload, other) for other in ahead.values())
                if self._may_try(upload) and not waits:
                    self._loading.add(upload.pk)
                    return upload
                ahead.setdefault((upload.sc, *upload.kinds), upload)
            return None

    def _may_try(self, upload: Upload) -> bool:
        return upload.pk not in self._loading and self._retry_at.get(upload.pk, 0) <= self._clock()

    def _try(self, upload: Upload, step: Callable[[], None]) -> None:
        self._retry_at.pop(upload.pk, None)
        try:
            step()
        except Exception as error:
            if disk.is_full(error):
                disk.note_refusal()
                logger.error("inbox/%s will be tried again. %s", upload.inbox_path, disk.FULL)
            else:
                logger.exception("inbox/%s will be tried again", upload.inbox_path)
            self._retry_at[upload.pk] = self._clock() + _SECONDS_BEFORE_RETRY
