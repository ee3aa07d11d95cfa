"""Files that were sent together. They are checked and loaded in order, as ``load`` does.

Each still loads whole or not at all, and one that is refused holds up none of the others.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from django.core.cache import cache

from portal.accounts.models import User
from portal.imports import folders, queries
from portal.imports.loading import Outcome, combined
from portal.imports.models import Upload


@dataclass(frozen=True)
class Bundle:
    number: int  # The ID of its first upload.
    uploads: Sequence[Upload]

    @cached_property
    def in_loading_order(self) -> list[Upload]:
        """Refused files come first, as they need attention."""
        return sorted(self.uploads, key=lambda upload: (queries.rank(upload), upload.name))

    @property
    def state(self) -> Upload.State:
        """That of its least finished file, among those that are not refused."""
        states = {upload.state for upload in self.uploads}
        return next(state for state in Upload.State if state in states)

    @property
    def is_busy(self) -> bool:
        return any(upload.is_busy for upload in self.uploads)

    @property
    def refused(self) -> list[Upload]:
        return [upload for upload in self.uploads if upload.state == Upload.State.REFUSED]

    @property
    def ready(self) -> list[Upload]:
        return [upload for upload in self.uploads if upload.state == Upload.State.READY]

    @property
    def revisions(self) -> list[int]:
        return [revision for upload in self.uploads for revision in upload.revisions]


def bundle_for(user: User, number: int) -> Bundle | None:
    uploads = Upload.objects.visible_to(user).filter(bundle=number).select_related("sender")
    return Bundle(number, list(uploads)) if uploads else None


def outcomes_of(uploads: Sequence[Upload], *, is_preview: bool) -> dict[Upload, Outcome]:
    """Load or preview them. Among files of one kind, the later name wins."""
    by_path = {upload.path: upload for upload in sorted(uploads, key=lambda u: (u.name, u.pk))}
    how = {path: _how_to_load(upload, is_preview=is_preview) for path, upload in by_path.items()}
    steps: dict[Path, list[Outcome]] = defaultdict(list)
    for path, outcome in folders.load_in_order(how, is_preview=is_preview):
        steps[path].append(outcome)
    return {by_path[path]: combined(outcomes) for path, outcomes in steps.items()}


def _how_to_load(upload: Upload, *, is_preview: bool) -> dict[str, Any]:
    def note_loaded(outcome: Outcome) -> None:
        """This commits with the file's rows, so a job that starts again skips the file."""
        loaded = {"state": Upload.State.LOADED, "revisions": list(outcome.revisions)}
        Upload.objects.filter(pk=upload.pk).update(**loaded)

    return {
        "name": upload.name,
        "actor": upload.sender,
        "mappings": upload.mappings,
        "options": upload.given,
        "now": upload.started_at,
        "progress": partial(cache.set, queries.progress_key(upload)),
        "before_commit": None if is_preview else note_loaded,
    }
