"""A Redis of a test's own, which it may stop or freeze."""

import shutil
import signal
import socket
import subprocess

import redis

from tests.helpers.machine import need


def free_port():
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        return free.getsockname()[1]


class Redis:
    def __init__(self, folder, *options):
        need(shutil.which("redis-server"), "There is no redis-server on the PATH.")
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.client = redis.Redis.from_url(self.url)
        self.options = ["--port", self.port, "--bind", "127.0.0.1", "--save", "", "--dir", folder]
        self.options += options

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()

    def start(self):
        command = ["redis-server", *map(str, self.options)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE)
        next(line for line in self.process.stdout if b"Ready to accept" in line)

    def stop(self):
        self.process.kill()
        self.process.communicate()

    def freeze(self):
        """It still takes connections, and answers none."""
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)
