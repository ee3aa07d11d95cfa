from datetime import timedelta

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from portal.imports import operations as imports
from portal.imports.models import Upload
from portal.jobs import pruning
from tests.cast import at, drain
from tests.helpers.clients import browser_for

LAST_KEPT = at("7") + timedelta(days=30)
FIRST_PRUNED = LAST_KEPT + timedelta(seconds=1)


def test_only_files_that_were_never_loaded_are_pruned(users, settings, tmp_path):
    settings.UPLOADS = tmp_path
    cases = {state: {"state": state} for state in Upload.State.values}
    cases["in hand"] = {"state": "refused", "signature": "x", "sender": None}
    cases["checked again"] = {"state": "ready", "started_at": at("8")}
    for name in cases:
        imports.receive(actor=users.admin, file=SimpleUploadedFile(name, b"a"))
    drain()
    for name, values in cases.items():
        Upload.objects.filter(name=name).update(**values)

    pruning.prune(now=LAST_KEPT)
    assert Upload.objects.count() == len(cases)
    pruning.prune(now=FIRST_PRUNED)
    left = Upload.objects.all()
    assert {upload.name for upload in left} == cases.keys() - {"ready", "refused"}
    assert set(tmp_path.iterdir()) == {upload.path for upload in left}
    loaded = left.get(name="loaded")
    page = browser_for(users.admin).get(reverse("imports:detail", args=[loaded.pk]))
    assert (loaded.job, page.status_code) == (None, 200)
