"""Redis, Celery and the schedule."""

from datetime import timedelta
from typing import Any

from kombu import Queue

from portal import redisurls
from portal.jobs.lanes import Lane
from portal.settings import reading
from portal.settings.environment import env

try:
    REDIS_URL = redisurls.with_tls_checks(env.str("REDIS_URL", ""))
except ValueError as error:
    reading.refuse("REDIS_URL", str(error))
# Its keys in Redis go under this name. With none, `portal.db.identity` asks the database for one.
INSTALLATION = env.str("TIELINE_INSTALLATION", "")
# With no limit, a Redis that is frozen or cut off would hold every thread that called it.
REDIS_TIMEOUT = reading.seconds("TIELINE_REDIS_TIMEOUT", 2)
_sockets: dict[str, Any] = {
    "socket_timeout": REDIS_TIMEOUT,
    "socket_connect_timeout": REDIS_TIMEOUT,
    "socket_keepalive": True,
}
if REDIS_URL:
    CACHES = {
        "default": {
            "BACKEND": "portal.cache.ForgivingRedisCache",
            "LOCATION": REDIS_URL,
            "OPTIONS": _sockets,
        }
    }

# How long a job's message may go unanswered before it is sent again. A lease is four times this.
JOB_PATIENCE = timedelta(seconds=reading.seconds("TIELINE_JOB_PATIENCE", 15))

# The seconds for which a file in the inbox must stay unchanged before it is read.
INBOX_QUIET = reading.seconds("TIELINE_INBOX_QUIET", 1.5)

JOB_RETENTION = timedelta(days=30)
UPLOAD_RETENTION = timedelta(days=30)  # For those that were never loaded.
TIELINE_PRUNERS = [
    "portal.imports.pruning.unconfirmed_uploads",
    "portal.jobs.pruning.expired_sessions",
    "portal.jobs.pruning.finished_jobs",
]

CELERY_BROKER_URL = REDIS_URL or "memory://localhost"
# A sender tries once, as someone may be waiting for it and the sweep sends again what was lost.
CELERY_BROKER_TRANSPORT_OPTIONS = (
    _sockets | {"max_retries": 0} if REDIS_URL else {"polling_interval": 0.02}
)
CELERY_TASK_PUBLISH_RETRY = False
# Workers and beat try for ever, even when Redis answers that it is full or only a replica.
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CHANNEL_ERROR_RETRY = True
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_DEFAULT_QUEUE = "tieline"
# A separate worker takes from all the queues in turn, and `serve` has a worker for each.
QUEUES = {lane: lane.queue(CELERY_TASK_DEFAULT_QUEUE) for lane in Lane}
BATCH_QUEUE = QUEUES[Lane.BATCHES]
CELERY_TASK_QUEUES = [Queue(name, routing_key=name) for name in QUEUES.values()]
CELERY_TASK_ROUTES = {
    "portal.jobs.tasks.sweep": {"queue": BATCH_QUEUE},
    "portal.jobs.tasks.prune": {"queue": BATCH_QUEUE},
}
CELERY_TASK_IGNORE_RESULT = True
CELERY_TIMEZONE = "UTC"
CELERY_DB_REUSE_MAX = 10_000  # Connecting anew for each task took a third of a run's time.
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = CELERY_WORKER_REDIRECT_STDOUTS = False
# Each task asks the database what is due. A Pacific crontab would skip the repeated autumn hour
# and forget what was missed during downtime.
_SECONDS_BETWEEN_TICKS = {
    "portal.jobs.tasks.sweep": JOB_PATIENCE.total_seconds(),
    "portal.jobs.tasks.sweep_messages": JOB_PATIENCE.total_seconds() / 3,
    "portal.jobs.tasks.prune": 600,
    "portal.feeds.tasks.report_overdue": 30,
    "settlements.tasks.nightly": 60,
    "tagging.tasks.recheck_dynamic_tags": 900,
}
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds}}
    for task, seconds in _SECONDS_BETWEEN_TICKS.items()
}
