"""The ``serve`` command: the web server, the workers and the schedule, all in one process."""

import sys
from typing import Any

from django.conf import settings
from django.core.management.base import CommandError, CommandParser
from django.core.wsgi import get_wsgi_application
from django.db import connections
from django.utils import timezone
from django.utils.module_loading import import_string
from filelock import FileLock, Timeout

from portal import markettime
from portal.accounts.models import User
from portal.jobs import embedded, watchers
from portal.jobs import operations as jobs
from portal.jobs.models import Job
from portal.management.base import TielineCommand
from portal.web.server import Server

_NO_USERS = """There are no users yet. Make the first administrator in another terminal:
  tieline add_user you@example.com --role admin
It prints a password. Sign in with that, and a checklist leads to a first charge."""


class Command(TielineCommand):
    help = "Run the portal, a worker and the nightly schedule."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--demo", action="store_true", help="a separate, synthetic market")
        parser.add_argument("--port", type=int, default=8000)
        parser.add_argument("--host", default="127.0.0.1", help="default: loopback")
        parser.add_argument(
            "--no-worker", action="store_true", help="leave jobs to `worker`; needs REDIS_URL"
        )

    def prepare(self, **options: Any) -> None:
        if options["no_worker"] and not settings.REDIS_URL:
            raise CommandError("--no-worker needs REDIS_URL, through which other workers get jobs.")
        if not 0 <= options["port"] <= 65535:
            raise CommandError("--port must be from 0 to 65535.")
        if options["demo"]:
            self._discard_stale_demo()
        super().prepare(**options)

    def handle(self, *args: Any, **options: Any) -> None:
        server = self._listen(options["host"], options["port"])
        host = _host_for_links(options["host"])
        settings.ALLOWED_HOSTS.append(host)
        settings.PUBLIC_URL = settings.PUBLIC_URL or f"http://{host}:{server.port}"

        embedded.check_broker()
        if not options["no_worker"]:
            embedded.start_lanes()
        if not settings.REDIS_URL:  # The messages of an earlier process died with it.
            jobs.take_over(Job.objects.all(), now=timezone.now())
        if options["demo"]:
            import_string(settings.TIELINE_DEMO_BUILDER)(self.stdout.write, now=timezone.now())
            self._demo_stamp().touch()
        embedded.start_beat()
        watchers.start()
        # A request or a warning gives up the interpreter at each query, and would otherwise wait
        # 5 ms to get it back from a run or an import.
        sys.setswitchinterval(0.001)
        connections.close_all()

        server.stop_on_signals()
        if not User.objects.filter(is_person=True).exists():
            self.stdout.write(_NO_USERS)
        self.stdout.write(f"Tieline is at {settings.PUBLIC_URL}/ (Ctrl-C stops it)")
        self.stdout.flush()
        server.run()  # On the way out, it lets the requests in hand finish.
        embedded.stop_worker()

    def _listen(self, host: str, port: int) -> Server:
        try:
            return Server(get_wsgi_application(), host, port)
        except (OSError, ValueError) as error:
            raise CommandError(f"Cannot listen on {host} port {port}: {error}") from error

    def _discard_stale_demo(self) -> None:
        """A demo is dated around the day that it was built, so keep only a whole one from today."""
        if not settings.DEMO:
            raise CommandError("Start the demo with `tieline serve --demo`.")
        try:
            self._demo_lock = FileLock(settings.HOME / "serve.lock", timeout=0)
            self._demo_lock.acquire()
        except Timeout as error:
            raise CommandError("The demo is already running. Stop it first.") from error
        if not self._demo_stamp().exists():
            for file in [*settings.HOME.glob("tieline.sqlite3*"), *settings.HOME.glob("built-*")]:
                file.unlink()

    def _demo_stamp(self) -> Any:
        """The file whose presence says that today's demo was built to the end."""
        return settings.HOME / f"built-{markettime.trade_date(timezone.now())}"


def _host_for_links(listening_on: str) -> str:
    """The host as a URL spells it. An address that means "every interface" becomes loopback."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(listening_on, listening_on)
    return f"[{host}]" if ":" in host else host
