"""Programs that stand in front of Tieline or its database, each on a free loopback port."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager

from benchmarks.installation import wait_until
from tests.helpers.machine import need
from tests.installed.conftest import ROOT


def program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    need(path, f"{name} is not installed.")
    return path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def running(command, port, log, **options):
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, **options)
    try:
        wait_until(lambda: process.poll() is not None or is_listening(port), seconds=30)
        assert process.poll() is None, log.read_text()
        yield process
    finally:
        process.kill()
        process.wait()


def documented(language):
    """The block of docs/deployment.md that is in this language."""
    page = (ROOT / "docs" / "deployment.md").read_text()
    [block] = re.findall(f"```{language}\n(.*?)```", page, re.DOTALL)
    return block


def unprivileged():
    """Options for a program that refuses to run as root."""
    return {"user": "nobody"} if os.geteuid() == 0 else {}
