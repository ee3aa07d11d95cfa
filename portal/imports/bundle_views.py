"""The page of files that were sent together."""

from functools import partial

from django.http import Http404, HttpResponseBase
from django.urls import reverse

from portal.accounts.roles import Right
from portal.effects.queries import settled_days
from portal.effects.values import counted
from portal.imports import bundles, operations, queries
from portal.imports.models import Upload
from portal.web import pages
from portal.web.access import PageRequest, page
from portal.web.forms import Form
from portal.web.tables import Col, Table


@page(Right.IMPORT_FILES, writes=Right.IMPORT_FILES)
def bundle(request: PageRequest, number: int) -> HttpResponseBase:
    user = request.user
    bundle = bundles.bundle_for(user, number)
    if bundle is None:
        raise Http404

    def save() -> str:
        operations.confirm_bundle(bundle, actor=user)
        return request.path

    columns = [
        Col("name", "File", link=lambda upload: reverse("imports:detail", args=[upload.pk])),
        Col("kinds", "Taken for", value=lambda upload: ", ".join(upload.tallies)),
        Col("state", style="status"),
        Col("added", value=partial(_total, "added"), style="number"),
        Col("corrected", value=partial(_total, "corrected"), style="number"),
        Col("unchanged", value=partial(_total, "unchanged"), style="number"),
        Col("remarks", value=_remarks, style="prose"),
    ]
    table = Table(request, bundle.in_loading_order, columns, empty="", size=None)
    is_loaded = bundle.state == Upload.State.LOADED
    return table.download() or pages.form(
        request,
        Form(request.POST if request.method == "POST" else None),
        save,
        "portal/bundle.html",
        title=counted(len(bundle.uploads), "file"),
        bundle=bundle,
        table=table,
        is_sender=bundle.uploads[0].sender == user,
        to_settle=queries.to_settle(bundle.revisions, user) if is_loaded else None,
        is_getting_started=is_loaded and user.is_admin and not settled_days().has_lines(),
    )


def _total(count_name: str, upload: Upload) -> int | None:
    """One count of a file's tallies, over all the kinds in it. A refused file has none."""
    if not upload.tallies:
        return None
    counts: list[int] = [tally[count_name] for tally in upload.tallies.values()]
    return sum(counts)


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
