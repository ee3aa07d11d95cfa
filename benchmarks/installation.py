"""A throwaway installation, driven from outside as a user would. The tests use it too."""

import compileall
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit
from uuid import uuid4

import httpx
import psycopg

T = TypeVar("T")

_OWN_SETTINGS = ("DJANGO_SETTINGS_MODULE", "DATABASE_URL", "REDIS_URL", "EMAIL_URL", "TIELINE_")


def compile_source() -> None:
    """Write the bytecode that installing a wheel would, in case Python is set to write none."""
    checkout = Path(__file__).resolve().parents[1]
    for package in ("portal", "tagging", "settlements"):
        compileall.compile_dir(checkout / package, quiet=1)


def wait_until(condition: Callable[[], T | None], *, seconds: float = 90) -> T:
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still not so after {seconds} seconds.")
        time.sleep(0.05)
    return result


@dataclass
class Installation:
    folder: Path
    environment: dict[str, str]
    command: list[str] = field(default_factory=lambda: [sys.executable, "-m", "portal"])
    processes: list[subprocess.Popen[bytes]] = field(default_factory=list)

    def run(self, *arguments: object, check: bool = True) -> subprocess.CompletedProcess[str]:
        done = subprocess.run(
            [*self.command, *map(str, arguments)],
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=1800,
        )
        if check and done.returncode:
            raise RuntimeError(f"{arguments} failed:\n{done.stderr}")
        return done

    def start(self, *arguments: object, **settings: str) -> subprocess.Popen[bytes]:
        """In a process group of its own, so that its children can be stopped with it."""
        with self._log(len(self.processes)).open("wb") as log:
            process = subprocess.Popen(
                [*self.command, *map(str, arguments)],
                env=self.environment | settings,
                cwd=self.folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.processes.append(process)
        return process

    def output(self, process: subprocess.Popen[bytes]) -> str:
        return self._log(self.processes.index(process)).read_text()

    def await_output(self, process: subprocess.Popen[bytes], pattern: str) -> re.Match[str]:
        def found() -> re.Match[str] | None:
            if process.poll() is not None:
                raise RuntimeError(f"It stopped:\n{self.output(process)}")
            return re.search(pattern, self.output(process))

        return wait_until(found, seconds=180)

    def serve(self, *options: str) -> str:
        """Start the portal on a free port, and return its address."""
        process = self.start("serve", "--port", 0, *options)
        return self.await_output(process, r"Tieline is at (\S+)/")[1]

    def worker(self, concurrency: int = 1) -> subprocess.Popen[bytes]:
        process = self.start("worker", "--concurrency", concurrency)
        self.await_output(process, "The worker is ready")
        return process

    def add_user(self, email: str, role: str, *scs: str) -> tuple[str, str]:
        """Returns its password and an API token."""
        options = [option for sc in scs for option in ("--sc", sc)]
        lines = self.run("add_user", email, "--role", role, *options, "--token").stdout.splitlines()
        return lines[-2].removeprefix("Password: "), lines[-1]

    def query(self, sql: str) -> list[Any]:
        if url := self.environment.get("DATABASE_URL"):
            with psycopg.connect(url) as postgresql:
                cursor = postgresql.execute(sql)
                return cursor.fetchall() if cursor.description else []
        path = Path(self.environment["TIELINE_HOME"]) / "tieline.sqlite3"
        with closing(sqlite3.connect(path, timeout=60, isolation_level=None)) as sqlite:
            return sqlite.execute(sql).fetchall()

    def stop(self, process: subprocess.Popen[bytes]) -> None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def _log(self, number: int) -> Path:
        return self.folder / f"process-{number}.log"


@contextmanager
def installation(
    *, postgresql: str = "", redis: str = "", settings: Mapping[str, str] | None = None
) -> Iterator[Installation]:
    """``postgresql`` names a server, on which a new database is made and later dropped."""
    with ExitStack() as stack:
        folder = Path(tempfile.mkdtemp(prefix="tieline-"))
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        environment = {k: v for k, v in os.environ.items() if not k.startswith(_OWN_SETTINGS)}
        environment |= {
            "TIELINE_HOME": str(folder / "home"),
            "PYTHONUNBUFFERED": "1",
            **(settings or {}),
        }
        if postgresql:
            environment["DATABASE_URL"] = stack.enter_context(database(postgresql))
        if redis:
            environment["REDIS_URL"] = redis
        made = Installation(folder, environment)
        try:
            yield made
        finally:
            for process in made.processes:
                if process.poll() is None:
                    made.stop(process)


@contextmanager
def database(server: str) -> Iterator[str]:
    name = f"tieline_{uuid4().hex[:12]}"
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    try:
        parts = urlsplit(server)
        yield f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}".removesuffix("?")
    finally:
        with psycopg.connect(server, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def sign_in(address: str, email: str, password: str) -> httpx.Client:
    client = httpx.Client(base_url=address, timeout=300, trust_env=False)
    client.get("/accounts/login/")
    form = {
        "login": email,
        "password": password,
        "csrfmiddlewaretoken": client.cookies["csrftoken"],
    }
    if not client.post("/accounts/login/", data=form).is_redirect:
        raise RuntimeError(f"{email} could not sign in.")
    return client
