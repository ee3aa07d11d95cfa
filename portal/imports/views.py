"""Pages for sending a file, reading its preview, saying how to read it, and confirming it."""

from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.http import Http404, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from portal.accounts.roles import Right
from portal.effects.queries import settled_days
from portal.imports import bundles, kinds, operations, queries, saved, templates
from portal.imports.forms import MappingForm, SettingsForm, UploadForm
from portal.imports.models import SavedSettings, Upload
from portal.web import downloads, pages
from portal.web.access import PageRequest, action, page
from portal.web.buttons import button
from portal.web.forms import Form
from portal.web.tables import Col, Table


@page(Right.IMPORT_FILES, writes=Right.IMPORT_FILES)
def uploads(request: PageRequest) -> HttpResponseBase:
    def save(*, file: list[UploadedFile], **values: Any) -> str:
        first, *_ = operations.receive_together(actor=request.user, files=file, **values)
        return reverse("imports:bundle" if first.bundle else "imports:detail", args=[first.pk])

    columns = [
        Col("name", "File", link=lambda upload: reverse("imports:detail", args=[upload.pk])),
        Col(
            "kinds", "Taken for", value=lambda upload: ", ".join(upload.tallies), order_by="tallies"
        ),
        Col("state", style="status"),
        Col("sender", "From", value="origin", order_by=("sender__email", "inbox_path")),
        Col("sent_at", "Sent"),
    ]
    visible = (
        Upload.objects.visible_to(request.user).select_related("sender").defer("problems", "notes")
    )
    table = Table(request, visible.order_by("-pk"), columns, empty="No files yet. Send one above.")
    form = UploadForm(request.POST or None, request.FILES or None, user=request.user)
    return table.download() or pages.form(
        request,
        form,
        save,
        "portal/uploads.html",
        title="Imports",
        table=table,
        kinds=kinds.kinds_for(request.user),
        saved_settings=_saved_settings(request),
    )


def _saved_settings(request: PageRequest) -> Table:
    def remove(row: SavedSettings) -> str:
        url = reverse("imports:remove-settings", args=[row.pk])
        return button(request, "Remove", url, confirm="Remove these settings?")

    columns = [
        Col("name"),
        Col("sc", "For", lambda row: row.sc or "Administrators"),
        Col("says", value="value.summary", style="prose"),
        Col("", "Action", remove),
    ]
    rows = list(SavedSettings.objects.visible_to(request.user).order_by("sc", "name"))
    return Table(request, rows, columns, empty="", name="settings", size=None, exports={})


@page(Right.IMPORT_FILES, writes=Right.IMPORT_FILES)
def detail(request: PageRequest, pk: int) -> HttpResponseBase:
    upload = _upload(request, pk)

    def save() -> str:
        operations.confirm(upload, actor=request.user)
        return request.path

    columns = [Col("problem", value=str, style="prose")]
    problems = Table(request, upload.problems, columns, empty="", name="problems")
    user = request.user
    is_loaded = upload.state == Upload.State.LOADED
    bundle = bundles.bundle_for(user, upload.bundle) if upload.bundle else None
    revisions = bundle.revisions if bundle else upload.revisions
    return problems.download() or pages.form(
        request,
        Form(request.POST if request.method == "POST" else None),
        save,
        "portal/upload.html",
        title=upload.name,
        upload=upload,
        table=problems,
        waits_with_others=Upload.objects.waiting_with(upload).exists(),
        to_settle=queries.to_settle(revisions, user) if is_loaded else None,
        is_getting_started=is_loaded and user.is_admin and not settled_days().has_lines(),
        rows_read=queries.rows_read(upload) if upload.is_busy else 0,
        kinds=[kind for kind in kinds.kinds_for(request.user) if kind.layout],
    )


@page(Right.IMPORT_FILES, writes=Right.IMPORT_FILES)
def map_headers(request: PageRequest, pk: int, kind: str) -> HttpResponseBase:
    upload, file_kind = _upload(request, pk), _kind(request, kind)
    if file_kind.layout is None:
        raise Http404
    remembered = queries.mappings(sc=upload.sc).get(kind, {})
    form = MappingForm(
        request.POST or None, headers=upload.headers, layout=file_kind.layout, remembered=remembered
    )

    def save(**values: Any) -> str:
        operations.map_headers(
            upload, actor=request.user, kind=kind, columns=form.columns(), forget=form.undecided()
        )
        return reverse("imports:detail", args=[pk])

    required = ", ".join(column.name for column in file_kind.layout.columns if not column.optional)
    return pages.form(
        request,
        form,
        save,
        title=f"Read {upload.name} as {file_kind.name}",
        intro=f"Say which column each header is. It needs {required}. Your choices are remembered.",
        button="Remember, and check again",
    )


@page(Right.IMPORT_FILES, writes=Right.IMPORT_FILES)
def settings(request: PageRequest, pk: int) -> HttpResponseBase:
    upload = _upload(request, pk)
    form = SettingsForm(request.POST or None, upload=upload, user=request.user)

    def save(*, save_as: str, **values: Any) -> str:
        operations.set_options(upload, form.options(), actor=request.user, save_as=save_as)
        return reverse("imports:detail", args=[pk])

    return pages.form(
        request,
        form,
        save,
        title=f"Settings for {upload.name}",
        intro="Give only what the file lacks or leaves open. A value in a row outranks these.",
        button="Check again",
    )


@action(Right.IMPORT_FILES)
def remove_settings(request: PageRequest, pk: int) -> HttpResponseBase:
    visible = SavedSettings.objects.visible_to(request.user)
    saved.remove(get_object_or_404(visible, pk=pk), actor=request.user)
    return redirect("imports:list")


@page(Right.IMPORT_FILES)
def explain_kind(request: PageRequest, kind: str) -> HttpResponseBase:
    file_kind = _kind(request, kind)
    headings = [
        Col("column"),
        Col("needed"),
        Col("holds", style="prose"),
        Col("other_names", style="prose"),
    ]
    table = Table(request, templates.columns(file_kind), headings, empty="", size=None)
    return pages.listing(
        request,
        "portal/file_kind.html",
        table,
        title=f"A file of {file_kind.name}",
        intro=file_kind.about,
        kind=file_kind,
    )


@page(Right.IMPORT_FILES)
def original(request: PageRequest, pk: int) -> HttpResponseBase:
    return downloads.original(_upload(request, pk))


@page(Right.IMPORT_FILES)
def template(request: PageRequest, kind: str) -> HttpResponseBase:
    file_kind = _kind(request, kind)
    if file_kind.layout is None:
        if not file_kind.sample_xml:
            raise Http404
        return downloads.xml(f"{kind}-template", file_kind.sample_xml)
    if request.GET.get("format") == "xlsx":
        return downloads.xlsx(f"{kind}-template", templates.workbook(file_kind))
    return downloads.csv(f"{kind}-template", templates.rows(file_kind))


def _upload(request: PageRequest, pk: int) -> Upload:
    return get_object_or_404(Upload.objects.visible_to(request.user), pk=pk)


def _kind(request: PageRequest, slug: str) -> kinds.FileKind:
    for kind in kinds.kinds_for(request.user):
        if kind.slug == slug:
            return kind
    raise Http404
