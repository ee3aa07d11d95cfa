from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session

from portal.jobs import operations, pruning, tasks
from portal.jobs.models import Job
from settlements.models import Run
from tests import cast
from tests.cast import at, drain
from tests.helpers.clients import Api, browser_for

LAST_KEPT = at("7") + timedelta(days=30)
FIRST_PRUNED = LAST_KEPT + timedelta(seconds=1)


def keys():
    return set(Job.objects.values_list("key", flat=True))


def test_a_run_reads_the_same_once_its_jobs_are_pruned(users):
    cast.load([cast.award(hasp_mw=4)])
    cast.settle()
    api, run = Api(users.admin), Run.objects.get()
    before = api.get(f"runs/{run.pk}"), api.get(f"runs/{run.pk}/items")
    pruning.prune(now=LAST_KEPT)
    assert run.items.exclude(job=None).exists()
    pruning.prune(now=FIRST_PRUNED)
    assert keys() == set()
    assert (api.get(f"runs/{run.pk}"), api.get(f"runs/{run.pk}/items")) == before


@pytest.mark.parametrize("state", ["failed", "queued", "running", "waiting"])
def test_a_batch_is_kept_whole_until_all_of_it_is_done(market, state):
    operations.enqueue(dict, {"open": {}, "beside it": {}}, batch="x")
    operations.enqueue(dict, {"last": {}}, batch="x", last_in_batch=True)
    operations.enqueue(dict, {"alone and open": {}, "alone": {}})
    drain()
    Job.objects.filter(key__endswith="open").update(state=state)
    pruning.prune(now=FIRST_PRUNED)
    assert keys() == {"open", "beside it", "last", "alone and open"}


def test_one_tick_does_a_bounded_amount(market, monkeypatch):
    monkeypatch.setattr(pruning, "BATCH_SIZE", 2)
    monkeypatch.setattr(pruning, "MOST_BATCHES", 3)
    operations.enqueue(dict, {str(n): {} for n in range(7)})
    drain()
    pruning.prune(now=FIRST_PRUNED)
    assert len(keys()) == 7 - 2 * 3


def test_the_schedule_prunes_sign_ins_once_they_expire(users, clock, settings):
    browser_for(users.admin)
    clock.shift(timedelta(seconds=settings.SESSION_COOKIE_AGE + 1))
    later = browser_for(users.admin)
    assert tasks.prune.name in settings.CELERY_BEAT_SCHEDULE
    tasks.prune()
    assert Session.objects.get().pk == later.session.session_key
