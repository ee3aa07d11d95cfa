"""Redis, Celery and the schedule."""

import hashlib
from datetime import timedelta

from kombu import Queue

from portal.jobs.lanes import Lane
from portal.settings.database import DATABASES
from portal.settings.environment import env

REDIS_URL = env.str("REDIS_URL", "")
# Installations that share a Redis must not take each other's messages.
_installation = "tieline-" + hashlib.sha256(DATABASES["default"]["NAME"].encode()).hexdigest()[:12]
if REDIS_URL:
    CACHES = {
        "default": {
            "BACKEND": "portal.cache.ForgivingRedisCache",
            "LOCATION": REDIS_URL,
            "KEY_PREFIX": _installation,
        }
    }

# How long a job's message may go unanswered before it is sent again. A lease is four times this.
JOB_PATIENCE = timedelta(seconds=env.float("TIELINE_JOB_PATIENCE", 15))

# The seconds for which a file in the inbox must stay unchanged before it is read.
INBOX_QUIET = env.float("TIELINE_INBOX_QUIET", 1.5)

CELERY_BROKER_URL = REDIS_URL or "memory://localhost"
CELERY_BROKER_TRANSPORT_OPTIONS = {} if REDIS_URL else {"polling_interval": 0.02}
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_DEFAULT_QUEUE = _installation
# A separate worker takes from all the queues in turn, and `serve` has a worker for each.
QUEUES = {lane: lane.queue(_installation) for lane in Lane}
BATCH_QUEUE = QUEUES[Lane.BATCHES]
CELERY_TASK_QUEUES = [Queue(name, routing_key=name) for name in QUEUES.values()]
CELERY_TASK_ROUTES = {"portal.jobs.tasks.sweep": {"queue": BATCH_QUEUE}}
CELERY_TASK_IGNORE_RESULT = True
CELERY_TIMEZONE = "UTC"
CELERY_DB_REUSE_MAX = 10_000  # Connecting anew for each task took a third of a run's time.
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = CELERY_WORKER_REDIRECT_STDOUTS = False
# Each task asks the database what is due. A Pacific crontab would skip the repeated autumn hour
# and forget what was missed during downtime.
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds}}
    for task, seconds in {
        "portal.jobs.tasks.sweep": JOB_PATIENCE.total_seconds(),
        "portal.jobs.tasks.sweep_messages": JOB_PATIENCE.total_seconds() / 3,
        "portal.feeds.tasks.report_overdue": 30,
        "settlements.tasks.nightly": 60,
        "tagging.tasks.recheck_dynamic_tags": 900,
    }.items()
}
