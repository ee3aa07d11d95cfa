"""OASIS's download API: its queries, its limits, and its ways of saying no."""

import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import islice
from pathlib import Path

import httpx

from portal import markettime
from portal.files import limits
from portal.files.documents import open_documents
from portal.files.errors import FileError
from portal.files.formats import Xml
from portal.markettime import DateRange
from settlements.loaders.oasis_xml import OasisError, Report

MOST_NODES = 10
MOST_DAYS = 30  # OASIS allows 31, which a 25-hour day would pass.
ATTEMPTS = 5
MOST_GIVEN_UP = 2  # After this many downloads in a row, OASIS is left alone.
LONGEST_WAIT = 300  # In seconds. If OASIS asks for more, it is left alone too.

_REPORTS = {  # By market: the report, its market run and its version.
    "RTD": ("PRC_INTVL_LMP", "RTM", 3),
    "FMM": ("PRC_RTPD_LMP", "RTPD", 3),
    "HASP": ("PRC_HASP_LMP", "HASP", 3),
    "DAM": ("PRC_LMP", "DAM", 12),
}
_NO_DATA, _TRY_LATER = "1000", "1015"


class FetchError(Exception):
    pass


class _Busy(Exception):  # noqa: N818 - it is an answer, not an error
    def __init__(self, cause: str, *, retry_after: int = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after  # The seconds that OASIS asks for.


@dataclass(frozen=True)
class Query:
    market: str
    nodes: Sequence[str]
    dates: DateRange

    def __str__(self) -> str:
        return f"OASIS {self.market} {self.dates} {' '.join(self.nodes)}"

    @property
    def parameters(self) -> dict[str, str | int]:
        report, run, version = _REPORTS[self.market]
        start, stop = markettime.day_start(self.dates.first), markettime.day_stop(self.dates.last)
        return {
            "queryname": report,
            "version": version,
            "market_run_id": run,
            "node": ",".join(self.nodes),
            "startdatetime": f"{start:%Y%m%dT%H:%M}-0000",
            "enddatetime": f"{stop:%Y%m%dT%H:%M}-0000",
            "resultformat": 6,
        }


def queries(market: str, nodes: Iterable[str], dates: DateRange) -> Iterator[Query]:
    """As few as cover the nodes and dates within OASIS's limits."""
    ordered = sorted(set(nodes))
    for offset in range(0, len(dates), MOST_DAYS):
        first = dates.first + timedelta(offset)
        span = DateRange(first, min(dates.last, first + timedelta(MOST_DAYS - 1)))
        for start in range(0, len(ordered), MOST_NODES):
            yield Query(market, ordered[start : start + MOST_NODES], span)


@dataclass
class Client:
    url: str
    pause: float  # Seconds between requests. It doubles with each refusal.
    sleep: Callable[[float], object] = time.sleep
    has_asked: bool = False
    given_up: int = 0  # The downloads in a row for which OASIS was busy or silent throughout.
    retry_after: int = 0

    def download(self, query: Query, path: Path) -> bool:
        """Save the reply at ``path``. Returns False if OASIS has no such prices."""
        if self.given_up >= MOST_GIVEN_UP:
            raise FetchError("not asked for, as OASIS is busy or down. Try again later")
        given_up_before, self.given_up = self.given_up, 0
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
    """An error arrives as HTTP 200 with zipped XML, and throttling may too, as a page."""
    try:
        for document in open_documents(path):
            if isinstance(document, Xml):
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
