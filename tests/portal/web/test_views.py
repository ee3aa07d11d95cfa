"""The table of health checks in docs/deployment.md. tests/installed/test_faults.py stops Redis."""

from datetime import timedelta

import pytest
from django.db import OperationalError, connection
from django.utils import timezone

from portal.jobs.models import Job


def statuses(client):
    return [client.get(path).status_code for path in ("/healthz", "/readyz")]


@pytest.mark.parametrize(("seconds_late", "ready"), [(599, 200), (601, 503)])
def test_a_job_ten_minutes_overdue_fails_only_readiness(db, clock, client, seconds_late, ready):
    due = timezone.now() - timedelta(seconds=seconds_late)
    Job.objects.create(key="late", due_at=due, lease=timedelta(minutes=1))
    assert statuses(client) == [200, ready]


def test_a_database_that_does_not_answer_fails_both(db, client):
    def refuse(*args):
        raise OperationalError

    with connection.execute_wrapper(refuse):
        assert statuses(client) == [503, 503]
