"""What the schedule asks of this package."""

from django.utils import timezone

from portal.celery import app
from settlements.oasis import fetching
from settlements.operations import runs
from settlements.queries import risk
from tagging.operations import alerts


@app.task
def nightly() -> None:
    """Fetch yesterday's prices if that is due, and start its run once the fetch has ended."""
    now = timezone.now()
    fetching.start_nightly_fetch(now=now)
    if not fetching.is_nightly_fetch_under_way(now=now):
        runs.start_nightly_run(now=now)


@app.task
def watch() -> None:
    """Send every warning that is due, once. `watching` does so all the time in a running portal."""
    now = timezone.now()
    alerts.send_alerts(now=now, estimate=risk.estimator(now=now))
