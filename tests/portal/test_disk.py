import errno
import shutil
from datetime import timedelta
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.files.uploadhandler import MemoryFileUploadHandler
from django.test import Client
from django.urls import reverse

from portal import disk
from portal.audit import operations as audit
from portal.db import backups
from portal.imports.models import Upload
from settlements.models import Run
from tests import cast
from tests.helpers.clients import Api


def no_room(*args, **kwargs):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_readyz_is_red_under_16_mb(market, client, monkeypatch):
    for free, status in [(16 * 1024**2, 200), (16 * 1024**2 - 1, 503)]:
        monkeypatch.setattr(shutil, "disk_usage", lambda _, free=free: SimpleNamespace(free=free))
        answer = client.get("/readyz")
        healthy = {"database": True, "broker": True, "workers": True, "disk": status == 200}
        assert (answer.status_code, answer.json()) == (status, healthy)
        assert client.get("/healthz").status_code == 200


def test_a_refused_write_stores_nothing_and_turns_readyz_red_for_a_minute(
    users, clock, client, monkeypatch
):
    api, dates = Api(users.admin), {"first_date": str(cast.DAY), "last_date": str(cast.DAY)}
    monkeypatch.setattr(audit, "record", no_room)  # The last of a run's writes.
    assert "nothing was stored" in api.post("runs", dates, status=507)["detail"]
    assert not Run.objects.exists()
    assert client.get("/readyz").json()["disk"] is False
    clock.shift(timedelta(seconds=61))
    assert client.get("/readyz").json()["disk"] is True


def test_an_upload_that_cannot_be_spooled_is_told_so(users, monkeypatch):
    """The check for forged requests reads the body, before any view has started."""
    client = Client(enforce_csrf_checks=True, raise_request_exception=False)
    client.force_login(users.admin)
    client.cookies["csrftoken"] = "a" * 32
    monkeypatch.setattr(MemoryFileUploadHandler, "receive_data_chunk", no_room)
    form = {"csrfmiddlewaretoken": "a" * 32, "file": SimpleUploadedFile("a.csv", b"a")}
    answer = client.post(reverse("imports:list"), form)
    assert (answer.status_code, "The disk is full" in answer.text) == (507, True)
    assert not Upload.objects.exists()


def test_another_fault_is_not_called_a_full_disk(users, monkeypatch):
    def forbidden(**kwargs):
        raise PermissionError(errno.EACCES, "Permission denied")

    api = Api(users.admin)
    monkeypatch.setattr(audit, "record", forbidden)
    with pytest.raises(PermissionError):
        api.post("runs", {"first_date": str(cast.DAY), "last_date": str(cast.DAY)})


def test_a_file_is_whole_and_private_or_as_it_was(tmp_path):
    path = tmp_path / "a"
    with disk.whole_file(path) as file:
        file.write(b"first")
        assert not path.exists()

    def fail():
        with disk.whole_file(path) as file:
            file.write(b"second")
            no_room()

    with pytest.raises(OSError, match="No space"):
        fail()
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], b"first")
    assert path.stat().st_mode & 0o077 == 0


def test_a_failed_restore_leaves_the_uploads_as_they_were(db, settings, tmp_path, monkeypatch):
    settings.UPLOADS = tmp_path / "uploads"
    settings.UPLOADS.mkdir()
    kept, lost = settings.UPLOADS / ("a" * 32), settings.UPLOADS / ("b" * 32)
    for path in (kept, lost):
        path.write_bytes(b"whole")
    with (tmp_path / "backup.zip").open("wb") as file:
        backups.back_up(file)
    lost.unlink()

    monkeypatch.setattr(backups, "_migrate_to", lambda manifest: apps)
    monkeypatch.setattr(backups, "_fill", no_room)
    with pytest.raises(OSError, match="No space"):
        backups.restore(tmp_path / "backup.zip")
    assert (list(settings.UPLOADS.iterdir()), kept.read_bytes()) == ([kept], b"whole")
