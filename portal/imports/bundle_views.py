"""The page of files that were sent together."""

from django.http import Http404, HttpResponseBase
from django.urls import reverse

from portal.accounts.roles import Right
from portal.effects.queries import settled_days
from portal.effects.values import counted
from portal.imports import bundles, operations, queries
from portal.imports.models import Upload
from portal.web import pages
from portal.web.access import Request, page
from portal.web.forms import Form
from portal.web.tables import Col, Table


@page(Right.IMPORT_FILES, writes=Right.IMPORT_FILES)
def bundle(request: Request, number: int) -> HttpResponseBase:
    shown, user = bundles.bundle_for(request.user, number), request.user
    if shown is None:
        raise Http404

    def save() -> str:
        operations.confirm_bundle(shown, actor=user)
        return request.path

    def tally(name: str) -> Col:
        def count(upload: Upload) -> int | None:
            return sum(one[name] for one in upload.tallies.values()) if upload.tallies else None

        return Col(name, value=count, style="number")

    columns = [
        Col("name", "File", link=lambda upload: reverse("imports:detail", args=[upload.pk])),
        Col("kinds", "Taken for", value=lambda upload: ", ".join(upload.tallies)),
        Col("state", style="status"),
        *map(tally, ("added", "corrected", "unchanged")),
        Col("remarks", value=_remarks, style="prose"),
    ]
    table = Table(request, shown.in_loading_order, columns, empty="", size=None)
    is_loaded = shown.state == Upload.State.LOADED
    return table.download() or pages.form(
        request,
        Form(request.POST if request.method == "POST" else None),
        save,
        "portal/bundle.html",
        title=counted(len(shown.uploads), "file"),
        bundle=shown,
        table=table,
        is_sender=shown.uploads[0].sender == user,
        to_settle=queries.to_settle(shown.revisions, user) if is_loaded else None,
        is_getting_started=is_loaded and user.is_admin and not settled_days().has_lines(),
    )


def _remarks(upload: Upload) -> str:
    """What matters most about a file. Its own page has the rest."""
    if upload.is_busy:
        return ""
    effect = upload.on_settled_days
    remarks = upload.problems or upload.notes
    sentences = [effect.summary] if effect else []
    if remarks:
        first, *others = remarks
        sentences.append(f"{first[:1].upper()}{first[1:].removesuffix('.')}.")
        if others:
            sentences.append(f"Open it for {len(others):,} more.")
    return " ".join(sentences)
