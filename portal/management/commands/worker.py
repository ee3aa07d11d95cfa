"""The ``worker`` command, which takes jobs from Redis in a process apart from ``serve``."""

import os
from typing import Any

from celery import signals
from django.conf import settings
from django.core.management.base import CommandError, CommandParser
from django.db import connections

from portal.celery import app
from portal.jobs import embedded, watchers
from portal.management.base import TielineCommand


class Command(TielineCommand):
    help = "Run a separate Celery worker. It needs REDIS_URL."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--concurrency", type=int, default=2, help="processes (default: 2)")

    def handle(self, *args: Any, **options: Any) -> None:
        if not settings.REDIS_URL:
            raise CommandError("Set REDIS_URL. Without it, `serve` runs the worker itself.")
        embedded.check_broker()
        connections.close_all()  # The worker forks, and children must not share a connection.
        signals.worker_ready.connect(self._say_ready)
        app.worker_main(
            [
                "--quiet",
                "worker",
                f"--concurrency={options['concurrency']}",
                f"--hostname={settings.CELERY_TASK_DEFAULT_QUEUE}-{os.getpid()}@%h",
                "--without-gossip",
                "--without-mingle",
                # Nothing listens for it, and it would hold off SIGTERM while Redis is frozen.
                "--without-heartbeat",
            ]
        )

    def _say_ready(self, **kwargs: Any) -> None:
        watchers.start()  # Only now, as threads must not be running when the worker forks.
        self.stdout.write("The worker is ready. SIGTERM stops it once its jobs in hand are done.")
        self.stdout.flush()
