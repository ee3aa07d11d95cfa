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
_MOST_HEADERS = 200
_LONGEST_HEADER = 100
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
    """Do what ``receive`` does for any number of files. Several files make a bundle."""
    if any((file.size or 0) > limits.FILE_BYTES for file in files):
        raise ValidationError({"file": f"It is over the limit of {limits.FILE_BYTES >> 20:,} MB."})
    sc = owner(actor, sc)
    options = options.over(saved.options_named(using, sc=sc))
    choices.check(options, kinds.kinds_for(actor))
    uploads = [
        Upload(
            sender=actor,
            sc=sc,
            name=printable_name(file.name or ""),
            size=file.size or 0,
            options=options.stored(),
        )
        for file in files
    ]
    with ExitStack() as on_failure:
        for upload, file in zip(uploads, files, strict=True):
            on_failure.callback(upload.path.unlink, missing_ok=True)
            upload.path.parent.mkdir(mode=0o700, exist_ok=True)
            with upload.path.open("wb") as destination:
                destination.writelines(file.chunks())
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
    """The SC whose remembered headers and saved settings a user means.

    An administrator who names no SC gets a blank, under which the administrators' own are kept.
    """
    if actor.is_admin and not sc:
        return ""
    return own_sc(actor, sc)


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
    """Start loading a file whose preview its sender has accepted."""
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
        ready_ids = [upload.pk for upload in bundle.ready]
        still_ready = Upload.objects.filter(pk__in=ready_ids, state=Upload.State.READY)
        claimed = still_ready.update(state=Upload.State.LOADING)
        if bundle.is_busy or not claimed or claimed != len(ready_ids):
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
    layouts = {file_kind.slug: file_kind.layout for file_kind in kinds.kinds_for(actor)}
    layout = layouts.get(kind)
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
    """The job that checks or loads one upload.

    A load's rows and its record of having loaded commit together, so the job is safe to run twice.
    """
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
    """The job that checks or loads several uploads together."""
    busy = [Upload.State.CHECKING, Upload.State.LOADING]
    uploads = list(Upload.objects.filter(job__key=key, state__in=busy).select_related("sender"))
    if all(_sender_may_load(upload) for upload in uploads):
        outcomes = bundles.outcomes_of(uploads, is_preview=is_preview)
    else:
        outcomes = {
            upload: loading.Outcome(upload.name, problems=[_NO_LONGER_ALLOWED])
            for upload in uploads
        }
    success = Upload.State.READY if is_preview else Upload.State.LOADED
    headers = {upload: _headers(upload) if is_preview else [] for upload in uploads}
    with transaction.atomic():
        for upload, outcome in outcomes.items():
            if is_preview:  # Any revision that a preview wrote has been undone.
                outcome = replace(outcome, revisions=())
            Upload.objects.filter(pk=upload.pk, job__key=key).update(
                state=Upload.State.REFUSED if outcome.problems else success,
                headers=headers[upload],
                **results(outcome),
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
    """Check an upload again with its bundle, whose other files may depend on how it is read."""
    others = list(Upload.objects.waiting_with(upload).exclude(pk=upload.pk))
    if any(other.state == Upload.State.LOADING for other in others):
        raise ValidationError("The files that were sent with it are loading. Try again after that.")
    _start([upload, *others], Upload.State.CHECKING)


def _start(uploads: Sequence[Upload], state: Upload.State) -> None:
    """Give one job, which checks or loads them, to uploads that have one sender and one SC."""
    is_preview = state == Upload.State.CHECKING
    job = _enqueue(uploads, is_preview=is_preview)
    sender, sc = uploads[0].sender, uploads[0].sc
    now = timezone.now()
    mappings = queries.mappings(sc=sc)
    readable_scs = sc_codes(sender) if sender and not sender.is_admin else []
    for upload in uploads:
        upload.job = job
        upload.state = state
        upload.started_at = now
        upload.sender_scs = "\n".join(sorted({*upload.sender_scs.splitlines(), *readable_scs}))
        if is_preview:  # A load reads the headers as its preview did.
            upload.mappings = mappings
    Upload.objects.bulk_update(uploads, ["state", "job", "started_at", "mappings", "sender_scs"])


def _enqueue(uploads: Sequence[Upload], *, is_preview: bool) -> Job:
    first_id = uploads[0].pk
    key = f"upload {first_id} {uuid4()}"
    arguments: dict[str, Any] = {"key": key, "is_preview": is_preview}
    handler: Callable[..., None]
    if len(uploads) == 1:
        handler = process
        arguments["upload_id"] = first_id
    else:
        handler = process_bundle
    [job] = jobs.enqueue(handler, {key: arguments}, lease=_LEASE, lane=Lane.IMPORTS)
    return job


def _check_sender(upload: Upload, actor: User) -> None:
    if upload.sender_id != actor.pk:
        raise PermissionDenied("Only the user who sent a file can load it.")


def _headers(upload: Upload) -> list[str]:
    """The headers to offer for mapping: the fullest of the first rows of the first table."""
    fullest: list[str] = []
    try:
        table = _first_visible_table(upload)
        if table is None:
            return []
        for _, row in table.head:
            labels = [cell.strip() for cell in row if loosely(cell)]
            if len(labels) > len(fullest):
                fullest = labels
    except FileError:
        return []
    return [label[:_LONGEST_HEADER] for label in fullest[:_MOST_HEADERS]]


def _first_visible_table(upload: Upload) -> Table | None:
    for document in open_documents(upload.path):
        is_hidden = isinstance(document, Worksheet) and document.is_hidden
        if isinstance(document, Table) and not is_hidden:
            return document
    return None
