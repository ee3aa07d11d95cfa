"""OASIS's download API: its queries, its limits, and its ways of saying no."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import httpx

from portal import markettime
from portal.batches import batches
from portal.files import limits
from portal.files.documents import open_documents
from portal.files.errors import FileError
from portal.files.formats import Xml
from portal.markettime import DateRange
from settlements.loaders.oasis_xml import OasisError, Report

# One query may ask for this many nodes and days. OASIS allows 31 days of 24 hours, which 31 trade
# dates would exceed if one of them had 25.
MOST_NODES = 10
MOST_DAYS = 30

ATTEMPTS = 5  # A download is tried this many times before it is given up.
MOST_GIVEN_UP = 2  # Once this many downloads in a row are given up, OASIS is left alone.
LONGEST_WAIT = 300  # If OASIS asks for a wait of more seconds than this, it is left alone too.

# These are codes in OASIS's error replies.
_NO_DATA = "1000"
_TRY_LATER = "1015"


class _PriceReport(NamedTuple):
    """How a query names one market's prices."""

    name: str
    market_run: str
    version: int


_REPORTS = {
    "RTD": _PriceReport("PRC_INTVL_LMP", market_run="RTM", version=3),
    "FMM": _PriceReport("PRC_RTPD_LMP", market_run="RTPD", version=3),
    "HASP": _PriceReport("PRC_HASP_LMP", market_run="HASP", version=3),
    "DAM": _PriceReport("PRC_LMP", market_run="DAM", version=12),
}


class FetchError(Exception):
    """A download has failed, and trying again at once would not help."""


class _Busy(Exception):  # noqa: N818 - it is an answer, not an error
    """OASIS asks to be tried again later."""

    def __init__(self, cause: str, *, retry_after: int = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after  # The seconds that OASIS asks for.


@dataclass(frozen=True)
class Query:
    """One request: a market's prices at some nodes, on some dates."""

    market: str
    nodes: Sequence[str]
    dates: DateRange

    def __str__(self) -> str:
        return f"OASIS {self.market} {self.dates} {' '.join(self.nodes)}"

    @property
    def parameters(self) -> dict[str, str | int]:
        report = _REPORTS[self.market]
        start, stop = markettime.day_start(self.dates.first), markettime.day_stop(self.dates.last)
        return {
            "queryname": report.name,
            "version": report.version,
            "market_run_id": report.market_run,
            "node": ",".join(self.nodes),
            "startdatetime": f"{start:%Y%m%dT%H:%M}-0000",
            "enddatetime": f"{stop:%Y%m%dT%H:%M}-0000",
            "resultformat": 6,  # This asks for CSV.
        }


def queries(market: str, nodes: Iterable[str], dates: DateRange) -> Iterator[Query]:
    """The fewest queries that cover the nodes and dates within OASIS's limits."""
    ordered = sorted(set(nodes))
    for offset in range(0, len(dates), MOST_DAYS):
        first = dates.first + timedelta(offset)
        span = DateRange(first, min(dates.last, first + timedelta(MOST_DAYS - 1)))
        for some_nodes in batches(ordered, MOST_NODES):
            yield Query(market, some_nodes, span)


@dataclass
class Client:
    """Downloads one query after another, and backs off when OASIS is busy."""

    url: str
    pause: float  # The seconds between requests. The wait doubles with each refusal.
    sleep: Callable[[float], object] = time.sleep
    has_asked: bool = False
    given_up: int = 0  # The downloads in a row for which OASIS was busy or silent throughout.
    retry_after: int = 0  # The seconds that OASIS last asked for, until they have been waited.

    def download(self, query: Query, path: Path) -> bool:
        """Save the reply at ``path``. Returns False if OASIS has no such prices."""
        if self.given_up >= MOST_GIVEN_UP:
            raise FetchError("not asked for, as OASIS is busy or down. Try again later")
        given_up_before = self.given_up
        self.given_up = 0  # Any outcome but giving up again ends the streak.
        for attempt in range(ATTEMPTS):
            self._wait(attempt)
            try:
                self._save(query, path)
                return _has_data(path)
            except _Busy as busy:
                cause, self.retry_after = str(busy), busy.retry_after
            except httpx.TransportError as error:
                cause = str(error) or type(error).__name__
            except (FileError, httpx.HTTPError, httpx.InvalidURL) as error:
                raise FetchError(str(error)) from error
        self.given_up = given_up_before + 1
        raise FetchError(f"gave up after {ATTEMPTS} attempts: {cause}")

    def _wait(self, attempt: int) -> None:
        if self.retry_after > LONGEST_WAIT:
            raise FetchError(f"OASIS asks for no requests for {self.retry_after:,} seconds")
        if self.has_asked:
            self.sleep(max(self.pause * 2**attempt, self.retry_after))
        self.has_asked, self.retry_after = True, 0

    def _save(self, query: Query, path: Path) -> None:
        with httpx.stream("GET", self.url, params=query.parameters, timeout=120) as response:
            if response.status_code == httpx.codes.TOO_MANY_REQUESTS or response.is_server_error:
                raise _Busy(f"HTTP {response.status_code}", retry_after=_retry_after(response))
            if not response.is_success:
                raise FetchError(f"OASIS answered HTTP {response.status_code}")
            with path.open("wb") as file:
                for chunk in response.iter_bytes():
                    file.write(chunk)
                    limits.check_size(file.tell(), limits.FILE_BYTES, "for a file")


def _retry_after(response: httpx.Response) -> int:
    seconds = response.headers.get("Retry-After", "")
    return int(seconds) if re.fullmatch(r"[0-9]{1,9}", seconds) else 0


def _has_data(path: Path) -> bool:
    """Whether a reply holds prices. It raises if the reply is a refusal.

    The HTTP status does not tell. An error arrives as 200 with zipped XML, and throttling may
    arrive as 200 with a web page.
    """
    try:
        for document in open_documents(path):
            if isinstance(document, Xml):
                # Reading the first rows is enough to raise any error that the reply holds.
                list(islice(Report(document).rows(), 2))
    except OasisError as error:
        if error.code == _TRY_LATER:
            raise _Busy(str(error)) from error
        if error.code == _NO_DATA:
            return False
        raise
    except FileError as error:
        if "Acceptable Use Policy" in str(error):
            raise _Busy("an Acceptable Use Policy Violation page") from error
        raise
    return True
