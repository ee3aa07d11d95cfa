import errno
from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from portal import disk
from portal.imports import operations as imports
from portal.jobs import operations
from portal.jobs.models import Job
from portal.markettime import one_day
from settlements.operations import items
from settlements.operations.runs import start_run
from tests import cast
from tests.cast import at, drain
from tests.helpers.clients import browser_for

done = []


def note(*, word):
    if word == "fail":
        raise ValueError("as asked")
    if word == "no room":
        raise OSError(errno.ENOSPC, "No space left on device")
    done.append(word)


@pytest.fixture(autouse=True)
def _fresh(users):
    done.clear()


def test_a_job_delivered_twice_runs_once():
    [job] = operations.enqueue(note, {"a": {"word": "a"}})
    operations.perform(job.pk)
    operations.perform(job.pk)
    assert done == ["a"]


def test_a_dead_workers_job_is_taken_back_when_its_lease_ends():
    operations.enqueue(note, {"a": {"word": "a"}})
    Job.objects.update(state="running", attempts=1, due_at=at("7:01"))
    operations.sweep(now=at("7:01") - timedelta(seconds=1))
    assert Job.objects.get().state == "running"
    operations.sweep(now=at("7:01"))
    operations.perform(Job.objects.get().pk)
    assert done == ["a"]


def test_a_job_that_keeps_failing_is_reported_and_holds_up_no_other(users):
    failing, _ = operations.enqueue(note, {"a": {"word": "fail"}, "b": {"word": "b"}}, batch="x")
    operations.enqueue(note, {"c": {"word": "last"}}, batch="x", last_in_batch=True)
    drain()
    assert done == ["b"]
    for _ in range(5):
        operations.perform(failing.pk)
    drain()

    failing.refresh_from_db()
    assert (failing.state, failing.attempts, done) == ("failed", 3, ["b", "last"])
    assert [(n.subject, n.body) for n in users.admin.notices.all()] == [
        ("A job keeps failing: a", "ValueError: as asked")
    ]

    Job.objects.filter(pk=failing.pk).update(arguments={"word": "mended"})
    operations.retry(Job.objects.all())
    operations.perform(failing.pk)
    drain()
    assert done == ["b", "last", "mended", "last"]


def test_a_failed_job_is_listed_for_administrators(users):
    [job] = operations.enqueue(note, {"the job": {"word": "fail"}})
    for _ in range(3):
        operations.perform(job.pk)
    page = browser_for(users.admin).get(reverse("manage:jobs")).text
    assert ("the job" in page, "ValueError: as asked" in page) == (True, True)


def test_an_imports_lease_is_half_an_hour(users):
    imports.receive(actor=users.admin, file=SimpleUploadedFile("a.csv", b"a"))
    assert Job.objects.get(lane="imports").lease == timedelta(minutes=30)


def test_a_job_that_meets_a_full_disk_says_so_in_one_line(caplog):
    [job] = operations.enqueue(note, {"a": {"word": "no room"}})
    operations.perform(job.pk)
    assert Job.objects.values_list("state", "error").get() == ("queued", "The disk is full.")
    assert [record.exc_info for record in caplog.records] == [None]
    assert disk.last_refusal()


@pytest.fixture
def shared_job_meets(monkeypatch):
    """Run a job that ACME and BOLT share, and that fails only while they share it."""

    def run(error):
        def settle_scs(*, scs, **arguments):
            if len(scs) > 1:
                raise error

        monkeypatch.setattr(items, "JOBS_A_DAY", 1)
        monkeypatch.setattr(items, "settle_scs", settle_scs)
        start_run(dates=one_day(cast.DAY))
        drain()

    return run


def test_a_shared_jobs_first_error_is_logged(shared_job_meets, caplog):
    shared_job_meets(error := ValueError("only together"))
    [record] = caplog.records
    assert ("ACME BOLT" in record.message, record.exc_info[1]) == (True, error)
    assert not Job.objects.not_done().exists()


def test_a_shared_job_is_not_split_for_a_full_disk(shared_job_meets):
    shared_job_meets(OSError(errno.ENOSPC, "No space left on device"))
    assert list(Job.objects.filter(is_last=False).values_list("error")) == [("The disk is full.",)]
