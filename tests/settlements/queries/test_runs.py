from portal.jobs.models import Job
from tests.helpers.clients import Api


def test_a_run_whose_allocation_failed_says_so(users, two_settled_days):
    Job.objects.filter(is_last=True).update(state="failed")
    assert Api(users.viewer).every("runs")[0]["state"] == "failed"
