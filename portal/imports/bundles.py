"""Files that were sent together. They are checked and loaded in order, as ``load`` does.

Each still loads whole or not at all, and one that is refused holds up none of the others.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from django.core.cache import cache

from portal.accounts.models import User
from portal.imports import folders, queries
from portal.imports.loading import Outcome, combined
from portal.imports.models import Upload


@dataclass(frozen=True)
class Bundle:
    """The uploads that were sent in one request."""

    number: int  # The ID of its first upload.
    uploads: Sequence[Upload]

    @cached_property
    def in_loading_order(self) -> list[Upload]:
        """Refused files come first, as they need attention."""
        return sorted(self.uploads, key=lambda upload: (queries.rank(upload), upload.name))

    @property
    def state(self) -> Upload.State:
        """The state of its least finished file. It is refused only if every file is."""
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
    """Load or preview the uploads. Among files of one kind, the later name wins."""
    by_name = sorted(uploads, key=lambda upload: (upload.name, upload.pk))
    upload_at = {upload.path: upload for upload in by_name}
    files = {upload.path: _load_arguments(upload, is_preview=is_preview) for upload in by_name}
    outcomes: dict[Upload, list[Outcome]] = defaultdict(list)
    for path, outcome in folders.load_in_order(files, is_preview=is_preview):
        outcomes[upload_at[path]].append(outcome)
    return {upload: combined(steps) for upload, steps in outcomes.items()}


def _load_arguments(upload: Upload, *, is_preview: bool) -> folders.LoadArguments:
    def note_loaded(outcome: Outcome) -> None:
        """This commits with the file's rows, so a job that starts again skips the file."""
        Upload.objects.filter(pk=upload.pk).update(
            state=Upload.State.LOADED, revisions=list(outcome.revisions)
        )

    return {
        "name": upload.name,
        "actor": upload.sender,
        "mappings": upload.mappings,
        "options": upload.given,
        "now": upload.started_at,
        "progress": partial(cache.set, queries.progress_key(upload)),
        "before_commit": None if is_preview else note_loaded,
    }
