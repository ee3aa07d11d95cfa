"""Settle and export market days, beside a bare COPY and a pandas script."""

from collections.abc import Iterable
from datetime import date, datetime
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks import market, pandas_script
from benchmarks.installation import Installation
from benchmarks.measures import bare_copy, peak_megabytes, report, timed
from portal import markettime

DAYS = 25
DAYS_ON_SQLITE = 15

_LAST_RUN = """
    SELECT run.started_at, MAX(job.finished_at) FROM settlements_run run, jobs_job job
    WHERE run.id = (SELECT MAX(id) FROM settlements_run) AND job.batch = 'run ' || run.id
    GROUP BY run.started_at
"""

# The shell starts these runs as `serve` would. No command starts the nightly one.
_RUN_FROM_THE_SHELL = """
from datetime import date, datetime
from django.utils import timezone
from portal.jobs.embedded import ensure_worker
from portal.markettime import one_day
from settlements.operations.runs import start_nightly_run, start_run
from settlements.waiting import wait_for

ensure_worker()
really_started = timezone.now()
run = {start}
wait_for(run)
run.started_at = really_started
run.save()
"""


class Timing(NamedTuple):
    """Times in seconds. A shared machine's speed drifts, so each has a COPY from just before."""

    run: float  # This is from the run's start to the end of its allocation.
    command: float
    copy: float


def settle(site: Installation, first: date, last: date | None = None, *, server: str) -> Timing:
    copy = bare_copy(server)
    command = timed(lambda: site.run("settle", "--from", first, "--to", last or first))
    return Timing(_seconds_of_last_run(site), command, copy)


def typical(timings: Iterable[Timing]) -> Timing:
    """The median of each figure."""
    return Timing(*map(median, zip(*timings, strict=True)))


def on_postgresql(site: Installation, days: list[date], folder: Path) -> None:
    """It needs ``DAYS`` days that are loaded and unsettled."""
    server = site.environment["DATABASE_URL"]
    run = partial(settle, site, server=server)
    in_turn, for_one_worker, in_one_run = days[:10], days[10:15], days[15:25]

    worker = site.worker(1)
    one_worker = typical(map(run, for_one_worker))
    site.stop(worker)
    worker = site.worker(2)
    single_days, nights = [], []
    for nightly_day, single_day in zip(in_turn[:5], in_turn[5:], strict=True):
        single_days.append(run(single_day))
        nights.append(_nightly_run(site, nightly_day))
    one_day = typical(single_days)
    ten_days = run(in_one_run[0], in_one_run[-1])

    reruns, corrected_day = [], in_turn[-1]
    for lmp in range(901, 906):
        site.run("load", market.write_correction(folder, corrected_day, lmp))
        reruns.append(run(corrected_day))
    rerun = typical(reruns)

    _report_day("on PostgreSQL, two workers", one_day, most=3)
    _report_nights(median(nights), one_set=one_day.run)
    report("  with one worker", f"{one_worker.run:.2f} s", one_worker.run / one_worker.copy)
    report("Two workers' speed, against one's", "", one_worker.run / one_day.run, least=1.6)
    report("Ten days, against one", f"{ten_days.run:.2f} s", ten_days.run / one_day.run, most=11)
    report("A worker's peak memory (at most 500 MB)", f"{peak_megabytes(worker.pid):.0f} MB")
    name = "A re-run after one corrected price, against the day"
    report(name, f"{rerun.run:.2f} s", rerun.run / one_day.run, most=0.1)
    site.stop(worker)


def on_sqlite(site: Installation, days: list[date], *, server: str) -> None:
    """It needs ``DAYS_ON_SQLITE`` days that are loaded and unsettled."""
    commands, in_one_process, nights = [], [], []
    for nightly_day, day, other_day in zip(days[:5], days[5:10], days[10:], strict=True):
        commands.append(settle(site, day, server=server))
        start = f"start_run(dates=one_day(date.fromisoformat('{other_day}')))"
        in_one_process.append(_run_from_the_shell(site, start))
        nights.append(_nightly_run(site, nightly_day))
    one_day, alone = typical(commands), median(in_one_process)

    _report_day("on SQLite", one_day, most=6, most_as_a_command=9)
    report("  in one process, as `serve` runs it", f"{alone:.2f} s", alone / one_day.copy, most=6)
    _report_nights(median(nights), one_set=alone)
    export = median(timed(partial(site.run, "export", "charges", "--from", day)) for day in days)
    name = "  the export charges command, against the settle command"
    report(name, f"{export:.2f} s", export / one_day.command, most=0.5)


def _nightly_run(site: Installation, day: date) -> float:
    """Give it the earliest days in order, as it also settles any day since the last night's."""
    morning = markettime.day_stop(day) + 3 * markettime.HOUR
    return _run_from_the_shell(site, f"start_nightly_run(now=datetime.fromisoformat('{morning}'))")


def _run_from_the_shell(site: Installation, start: str) -> float:
    site.run("shell", "--no-imports", "-c", _RUN_FROM_THE_SHELL.format(start=start))
    return _seconds_of_last_run(site)


def _seconds_of_last_run(site: Installation) -> float:
    [times] = site.query(_LAST_RUN)
    started, finished = (datetime.fromisoformat(str(time)) for time in times)
    return (finished - started).total_seconds()


def _report_day(where: str, day: Timing, *, most: float, most_as_a_command: float = 0) -> None:
    report("A bare COPY of 192,000 rows of 16 integers", f"{day.copy:.2f} s")
    report(f"A day {where}, against the COPY", f"{day.run:.2f} s", day.run / day.copy, most=most)
    name = "  the whole settle command, with its start-up"
    report(name, f"{day.command:.2f} s", day.command / day.copy, most=most_as_a_command)


def _report_nights(seconds: float, *, one_set: float) -> None:
    name = "  the nightly run's three rule sets, against one"
    report(name, f"{seconds:.2f} s", seconds / one_set, most=2)


def with_pandas(site: Installation, day: date, files: Path) -> None:
    totals: list[float] = []
    copy = bare_copy(site.environment["DATABASE_URL"])
    seconds = median(timed(lambda: totals.append(pandas_script.total(files))) for _ in range(3))
    report(
        "pandas: the deviation amount alone, storing nothing", f"{seconds:.2f} s", seconds / copy
    )
    [(cents, lines)] = site.query(
        f"SELECT SUM(charge_amount), SUM(line_count) FROM settlements_statement "
        f"WHERE trade_date = '{day}' AND rules = 'proposal-2018'"
    )
    print(f"  it totals ${totals[0]:,.2f}; Tieline, ${cents / 100:,.2f} on {lines:,} lines")
