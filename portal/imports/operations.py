"""An upload's life: checked by a job, perhaps mapped, confirmed, and loaded by a job."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, replace
from datetime import timedelta
from functools import partial
from typing import Any
from uuid import uuid4

from django.core.cache import cache
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.utils import timezone

from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.audit import operations as audit
from portal.files import limits
from portal.files.cells import loosely
from portal.files.documents import open_documents
from portal.files.errors import FileError
from portal.files.formats import Table
from portal.files.options import NO_OPTIONS, Options
from portal.files.workbooks import Worksheet
from portal.imports import bundles, choices, kinds, loading, queries, saved
from portal.imports.bundles import Bundle
from portal.imports.models import RememberedHeaders, Upload
from portal.jobs import operations as jobs
from portal.jobs.lanes import Lane
from portal.jobs.models import Job
from portal.masterfile.queries import own_sc, sc_codes

_LEASE = timedelta(minutes=30)
_NO_LONGER_ALLOWED = "its sender may no longer load files"


class AlreadyDoneError(Exception):
    """Another worker finished the same file first."""


def receive(
    *, actor: User, file: UploadedFile, sc: str = "", using: str = "", options: Options = NO_OPTIONS
) -> Upload:
    """Keep the file, and start finding out what loading it would do.

    ``using`` names saved settings, which ``options`` outrank.
    """
    [upload] = receive_together(actor=actor, files=[file], sc=sc, using=using, options=options)
    return upload


def receive_together(
    *,
    actor: User,
    files: Sequence[UploadedFile],
    sc: str = "",
    using: str = "",
    options: Options = NO_OPTIONS,
) -> list[Upload]:
    """As ``receive``. Several files make a bundle."""
    if any((file.size or 0) > limits.FILE_BYTES for file in files):
        raise ValidationError({"file": f"It is over the limit of {limits.FILE_BYTES >> 20:,} MB."})
    sc = owner(actor, sc)
    options = options.over(saved.options_named(using, sc=sc))
    choices.check(options, kinds.kinds_for(actor))
    shared = {"sender": actor, "sc": sc, "options": options.stored()}
    uploads = [Upload(name=printable_name(f.name or ""), size=f.size or 0, **shared) for f in files]
    with ExitStack() as on_failure:
        for upload, file in zip(uploads, files, strict=True):
            on_failure.callback(upload.path.unlink, missing_ok=True)
            upload.path.parent.mkdir(mode=0o700, exist_ok=True)
            with upload.path.open("wb") as kept:
                kept.writelines(file.chunks())
        with transaction.atomic():
            Upload.objects.bulk_create(uploads)
            if len(uploads) > 1:
                for upload in uploads:
                    upload.bundle = uploads[0].pk
                Upload.objects.bulk_update(uploads, ["bundle"])
            _start(uploads, Upload.State.CHECKING)
        on_failure.pop_all()
    return uploads


def printable_name(name: str) -> str:
    return "".join(filter(str.isprintable, name))[-255:] or "file"


def owner(actor: User, sc: str) -> str:
    """Whose remembered headers and saved settings a user means. Empty is the administrators'."""
    return own_sc(actor, sc) if sc or not actor.is_admin else ""


def set_options(
    upload: Upload, options: Options, *, actor: User, using: str = "", save_as: str = ""
) -> None:
    """Replace what the sender says of the file, and check it again."""
    _check_sender(upload, actor)
    options = options.over(saved.options_named(using, sc=upload.sc))
    choices.check(options, kinds.kinds_for(actor))
    with transaction.atomic():
        still_open = Upload.objects.filter(
            pk=upload.pk, state__in=[Upload.State.READY, Upload.State.REFUSED]
        )
        if not still_open.update(options=options.stored()):
            raise ValidationError("A file's settings can be changed only before it is loaded.")
        upload.options = options.stored()
        if save_as:
            saved.save(save_as, options, sc=upload.sc, actor=actor)
        _check_again(upload)


def confirm(upload: Upload, *, actor: User) -> None:
    _check_sender(upload, actor)
    if Upload.objects.waiting_with(upload).exists():
        raise ValidationError("This file may depend on those sent with it. Load them together.")
    with transaction.atomic():
        ready = Upload.objects.filter(pk=upload.pk, state=Upload.State.READY)
        if not ready.update(state=Upload.State.LOADING):
            raise ValidationError("This file is not ready to load, or has been loaded already.")
        _start([upload], Upload.State.LOADING)


def confirm_bundle(bundle: Bundle, *, actor: User) -> None:
    """Load each of its files that is ready."""
    _check_sender(bundle.uploads[0], actor)
    with transaction.atomic():
        ready = Upload.objects.filter(pk__in=[u.pk for u in bundle.ready], state=Upload.State.READY)
        taken = ready.update(state=Upload.State.LOADING)
        if bundle.is_busy or not taken or taken != len(bundle.ready):
            raise ValidationError("These files are not ready to load, or have been loaded already.")
        _start(bundle.ready, Upload.State.LOADING)


def map_headers(
    upload: Upload,
    *,
    actor: User,
    kind: str,
    columns: Mapping[str, str],
    forget: Iterable[str] = (),
) -> None:
    """Remember which column each header is (an empty one ignores it), and check the file again."""
    _check_sender(upload, actor)
    layout = next((k.layout for k in kinds.kinds_for(actor) if k.slug == kind), None)
    if layout is None:
        raise ValidationError({"kind": "Choose a kind of table that you may load."})
    if not upload.is_open:
        raise ValidationError("Headers can be mapped only before the file is loaded.")
    chosen = [column for column in columns.values() if column]
    if unknown := set(chosen) - set(choices.column_names(layout)):
        raise ValidationError(f"There is no column {min(unknown)!r} in that kind of file.")
    if len(set(chosen)) < len(chosen):
        raise ValidationError("Two headers are mapped to one column.")

    with transaction.atomic():
        before = queries.mappings(sc=upload.sc).get(kind, {})
        forgotten = set(map(loosely, forget))
        after = {header: column for header, column in before.items() if header not in forgotten}
        after |= {loosely(header): column for header, column in columns.items()}
        RememberedHeaders.objects.update_or_create(
            sc=upload.sc, kind=kind, defaults={"mapping": after}
        )
        audit.record(
            actor=actor,
            action="headers.map",
            subject=kind,
            sc=upload.sc,
            before=before,
            after=after,
        )
        _check_again(upload)


def process(*, upload_id: int, key: str, is_preview: bool) -> None:
    """The job. A load's rows and its record of having loaded commit together."""
    unfinished = Upload.objects.filter(pk=upload_id, job__key=key).exclude(
        state__in=[Upload.State.READY, Upload.State.LOADED]
    )
    if (upload := unfinished.select_related("sender").first()) is None:
        return

    def finish(state: Upload.State, outcome: loading.Outcome) -> None:
        headers = _headers(upload) if is_preview else []
        if not unfinished.update(state=state, headers=headers, **results(outcome)):
            raise AlreadyDoneError

    with suppress(AlreadyDoneError):
        try:
            outcome = _load(upload, is_preview, partial(finish, Upload.State.LOADED))
        except FileError as error:
            finish(Upload.State.REFUSED, loading.Outcome(upload.name, problems=error.problems))
        else:
            if is_preview:
                finish(Upload.State.READY, replace(outcome, revisions=()))


def process_bundle(*, key: str, is_preview: bool) -> None:
    """The job for several files."""
    busy = [Upload.State.CHECKING, Upload.State.LOADING]
    uploads = list(Upload.objects.filter(job__key=key, state__in=busy).select_related("sender"))
    if all(map(_sender_may_load, uploads)):
        outcomes = bundles.outcomes_of(uploads, is_preview=is_preview)
    else:
        outcomes = {u: loading.Outcome(u.name, problems=[_NO_LONGER_ALLOWED]) for u in uploads}
    success = Upload.State.READY if is_preview else Upload.State.LOADED
    headers = {upload: _headers(upload) if is_preview else [] for upload in uploads}
    with transaction.atomic():
        for upload, outcome in outcomes.items():
            Upload.objects.filter(pk=upload.pk, job__key=key).update(
                state=Upload.State.REFUSED if outcome.problems else success,
                headers=headers[upload],
                **results(replace(outcome, revisions=()) if is_preview else outcome),
            )


def results(outcome: loading.Outcome) -> dict[str, Any]:
    """An outcome as the fields of an upload."""
    return {
        "tallies": {name: asdict(tally) for name, tally in outcome.tallies.items()},
        "notes": list(outcome.notes),
        "problems": list(outcome.problems),
        "effect": outcome.effect.model_dump(mode="json") if outcome.effect else None,
        "revisions": list(outcome.revisions),
    }


def refuse_after_failure(job: Job, **kwargs: Any) -> None:
    """Receives ``gave_up``, so that an upload is not left waiting for ever."""
    problem = "the job that reads it kept failing. An administrator has been told"
    unloaded = Upload.objects.filter(job=job).exclude(state=Upload.State.LOADED)
    unloaded.update(state=Upload.State.REFUSED, problems=[problem])


def _load(
    upload: Upload, is_preview: bool, before_commit: Callable[[loading.Outcome], None]
) -> loading.Outcome:
    if not _sender_may_load(upload):
        raise FileError(_NO_LONGER_ALLOWED)
    return loading.load_file(
        upload.path,
        name=upload.name,
        actor=upload.sender,
        mappings=upload.mappings,
        options=upload.given,
        now=upload.started_at,
        progress=partial(cache.set, queries.progress_key(upload)),
        is_preview=is_preview,
        before_commit=before_commit,
    )


def _sender_may_load(upload: Upload) -> bool:
    return bool(upload.sender and upload.sender.is_active and upload.sender.may(Right.IMPORT_FILES))


def _check_again(upload: Upload) -> None:
    """With its bundle, since reading one file anew may mend or break those that depend on it."""
    others = list(Upload.objects.waiting_with(upload).exclude(pk=upload.pk))
    if any(other.state == Upload.State.LOADING for other in others):
        raise ValidationError("The files that were sent with it are loading. Try again after that.")
    _start([upload, *others], Upload.State.CHECKING)


def _start(uploads: Sequence[Upload], state: Upload.State) -> None:
    """Give one job to uploads that have one sender."""
    first, is_preview = uploads[0], state == Upload.State.CHECKING
    key = f"upload {first.pk} {uuid4()}"
    arguments = {"key": key, "is_preview": is_preview}
    handler: Callable[..., None] = process_bundle
    if len(uploads) == 1:
        handler, arguments = process, arguments | {"upload_id": first.pk}
    [job] = jobs.enqueue(handler, {key: arguments}, lease=_LEASE, lane=Lane.IMPORTS)
    sender, now, mappings = first.sender, timezone.now(), queries.mappings(sc=first.sc)
    readable_scs = sc_codes(sender) if sender and not sender.is_admin else []
    for upload in uploads:
        upload.job, upload.state, upload.started_at = job, state, now
        upload.sender_scs = "\n".join(sorted({*upload.sender_scs.splitlines(), *readable_scs}))
        if is_preview:
            upload.mappings = mappings
    Upload.objects.bulk_update(uploads, ["state", "job", "started_at", "mappings", "sender_scs"])


def _check_sender(upload: Upload, actor: User) -> None:
    if upload.sender_id != actor.pk:
        raise PermissionDenied("Only the user who sent a file can load it.")


def _headers(upload: Upload) -> list[str]:
    """The fullest of the first rows of the first table."""
    try:
        tables = (d for d in open_documents(upload.path) if isinstance(d, Table))
        table = next((t for t in tables if not (isinstance(t, Worksheet) and t.is_hidden)), None)
        rows = (
            [[cell.strip() for cell in row if loosely(cell)] for _, row in table.head]
            if table
            else []
        )
    except FileError:
        return []
    return [label[:100] for label in max(rows, key=len, default=[])[:200]]
