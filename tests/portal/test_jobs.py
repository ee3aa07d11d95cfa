from datetime import timedelta

import pytest

from portal.jobs import operations
from portal.jobs.models import Job
from tests.cast import at, drain

done = []


def note(*, word):
    if word == "fail":
        raise ValueError("as asked")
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
