"""Waitress, with a stop that lets requests finish.

Its own stop leaves the loop that reads and writes the sockets, and waits five seconds for its
threads. An upload that is still arriving, or an answer that is still leaving, is then cut off.
"""

import logging
import signal
import time
from typing import Any
from wsgiref.types import WSGIApplication

from django.conf import settings
from waitress import wasyncore
from waitress.channel import HTTPChannel
from waitress.server import BaseWSGIServer, create_server

from portal.files import limits

logger = logging.getLogger(__name__)

_MOST_REQUEST_BYTES = limits.FILE_BYTES + limits.MB
_TURN_SECONDS = 0.2  # A signal does not end a wait for the sockets, so each wait is short.


class Server:
    """The web server of ``serve``. It runs Waitress's loop itself, so as to choose when it ends."""

    def __init__(self, application: WSGIApplication, host: str, port: int) -> None:
        """Start to listen. Raises ``OSError`` or ``ValueError`` if that cannot be done."""
        self._sockets: dict[int, Any] = {}
        self._stops_asked = 0
        create_server(
            application,
            map=self._sockets,
            host=host,
            port=port,
            threads=settings.WEB_THREADS,
            connection_limit=500,
            max_request_body_size=_MOST_REQUEST_BYTES,
            # Waitress can trust only one address, so `proxies.BehindProxy` judges these headers.
            clear_untrusted_proxy_headers=False,
        )
        self._listeners = [
            socket for socket in self._sockets.values() if isinstance(socket, BaseWSGIServer)
        ]
        self.port = int(self._listeners[0].getsockname()[1])

    def stop_on_signals(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, self._ask_to_stop)

    def run(self) -> None:
        """Serve until asked to stop, and then until the requests in hand are answered."""
        while not self._stops_asked:
            self._turn(_TURN_SECONDS)
        for listener in self._listeners:
            # Its own ``close`` would also close the pipe by which its threads wake this loop.
            wasyncore.dispatcher.close(listener)
        self._finish_requests()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    def _ask_to_stop(self, number: int, frame: object) -> None:
        """A second Ctrl-C stops it at once.

        A second SIGTERM does not, as a supervisor may send one to this process and one to its
        group.
        """
        if number == signal.SIGINT:
            self._stops_asked += 1
        else:
            self._stops_asked = 1

    def _finish_requests(self) -> None:
        deadline = time.monotonic() + settings.STOP_WAIT
        self._turn(0)  # A connection that was just accepted has yet to be read.
        while connections := self._connections():
            busy = [channel for channel in connections if channel.requests or channel.request]
            if time.monotonic() >= deadline or self._stops_asked > 1:
                unsent = [
                    channel
                    for channel in connections
                    if channel in busy or channel.total_outbufs_len
                ]
                if unsent:
                    logger.warning("Stopping with %d request(s) unfinished.", len(unsent))
                return
            for connection in connections:
                if connection not in busy:
                    connection.close_when_flushed = True
            self._turn(_TURN_SECONDS)

    def _connections(self) -> list[HTTPChannel]:
        return [
            socket for socket in list(self._sockets.values()) if isinstance(socket, HTTPChannel)
        ]

    def _turn(self, seconds: float) -> None:
        wasyncore.loop(seconds, map=self._sockets, count=1)
