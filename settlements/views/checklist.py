"""An administrator's first steps."""

import io
import zipfile

from django.conf import settings
from django.http import FileResponse, HttpResponseBase
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.imports.forms import UploadForm
from portal.web import pages
from portal.web.access import Request, page
from settlements.queries.checklist import Checklist
from settlements.views import links


@page(Right.ADMINISTER)
def checklist(request: Request) -> HttpResponseBase:
    steps = Checklist(today=markettime.trade_date(timezone.now()))
    line = steps.worst_line
    return pages.show(
        request,
        "settlements/checklist.html",
        title="Getting started",
        intro="These steps lead to a first charge. Send the files all at once, or from the top.",
        checklist=steps,
        line_url=links.explanation(line) if line else "",
        form=UploadForm(user=request.user),
        form_url=reverse("imports:list"),
        is_alone=not User.objects.filter(is_person=True).exclude(pk=request.user.pk).exists(),
    )


@page(Right.ADMINISTER)
def example(request: Request) -> HttpResponseBase:
    """The example files as a zip, for someone who installed a wheel and so has no checkout."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted((settings.ASSETS / "example").iterdir()):
            archive.writestr(path.name, path.read_bytes())
    content.seek(0)
    return FileResponse(content, as_attachment=True, filename="tieline-example.zip")
