"""Settle market days, beside a bare COPY and a pandas script."""

from collections.abc import Iterable
from datetime import date, datetime
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks import market, pandas_script
from benchmarks.installation import Installation
from benchmarks.measures import bare_copy, peak_megabytes, report, timed

DAYS = 20

_LAST_RUN = """
    SELECT run.started_at, MAX(job.finished_at) FROM settlements_run run, jobs_job job
    WHERE run.id = (SELECT MAX(id) FROM settlements_run) AND job.batch = 'run ' || run.id
    GROUP BY run.started_at
"""


class Timing(NamedTuple):
    """In seconds. A shared machine's speed drifts, so each has its own COPY from just before."""

    run: float  # From the run's start to the end of its allocation.
    command: float
    copy: float


def settle(site: Installation, first: date, last: date | None = None, *, server: str) -> Timing:
    copy = bare_copy(server)
    command = timed(lambda: site.run("settle", "--from", first, "--to", last or first))
    started, finished = (datetime.fromisoformat(str(at)) for at in site.query(_LAST_RUN)[0])
    return Timing((finished - started).total_seconds(), command, copy)


def typical(timings: Iterable[Timing]) -> Timing:
    return Timing(*map(median, zip(*timings, strict=True)))


def on_postgresql(site: Installation, days: list[date], folder: Path) -> None:
    """It needs ``DAYS`` days that are loaded and unsettled."""
    run = partial(settle, site, server=site.environment["DATABASE_URL"])
    worker = site.worker(1)
    one = typical(map(run, days[:5]))
    site.stop(worker)
    worker = site.worker(2)
    two, ten = typical(map(run, days[5:10])), run(days[10], days[19])

    def rerun(lmp: int) -> Timing:
        site.run("load", market.write_correction(folder, days[5], lmp))
        return run(days[5])

    again = typical(map(rerun, range(901, 906)))
    _report_day("on PostgreSQL, two workers", two, most=5)
    report("  with one worker", f"{one.run:.2f} s", one.run / one.copy)
    report("Two workers' speed, against one's", "", one.run / two.run, least=1.6)
    report("Ten days, against one", f"{ten.run:.2f} s", ten.run / two.run, most=11)
    report("A worker's peak memory (at most 500 MB)", f"{peak_megabytes(worker.pid):.0f} MB")
    name = "A re-run after one corrected price, against the day"
    report(name, f"{again.run:.2f} s", again.run / two.run, most=0.1)
    site.stop(worker)


def on_sqlite(site: Installation, days: list[date], *, server: str) -> None:
    _report_day("on SQLite", typical(settle(site, day, server=server) for day in days), most=10)


def _report_day(where: str, day: Timing, *, most: float) -> None:
    report("A bare COPY of 192,000 rows of 16 integers", f"{day.copy:.2f} s")
    report(f"A day {where}, against the COPY", f"{day.run:.2f} s", day.run / day.copy, most=most)
    name = "  the whole settle command, with its start-up"
    report(name, f"{day.command:.2f} s", day.command / day.copy)


def with_pandas(site: Installation, day: date, files: Path) -> None:
    totals: list[float] = []
    copy = bare_copy(site.environment["DATABASE_URL"])
    seconds = median(timed(lambda: totals.append(pandas_script.total(files))) for _ in range(3))
    report(
        "pandas: the deviation amount alone, storing nothing", f"{seconds:.2f} s", seconds / copy
    )
    [(cents, lines)] = site.query(
        f"SELECT SUM(charge_amount), SUM(line_count) FROM settlements_statement "
        f"WHERE trade_date = '{day}'"
    )
    print(f"  it totals ${totals[0]:,.2f}; Tieline, ${cents / 100:,.2f} on {lines:,} lines")
