"""Settle market days, beside a bare COPY and a pandas script."""

from datetime import date, datetime
from pathlib import Path
from statistics import median

from benchmarks import market, pandas_script
from benchmarks.installation import Installation
from benchmarks.measures import peak_megabytes, report, timed

_LAST_RUN = """
    SELECT run.started_at, MAX(job.finished_at) FROM settlements_run run, jobs_job job
    WHERE run.id = (SELECT MAX(id) FROM settlements_run) AND job.batch = 'run ' || run.id
    GROUP BY run.started_at
"""


def settle(site: Installation, first: date, last: date | None = None) -> tuple[float, float]:
    """Seconds from the run's start to the end of its allocation, and for the whole command."""
    whole = timed(lambda: site.run("settle", "--from", first, "--to", last or first))
    started, finished = (datetime.fromisoformat(str(at)) for at in site.query(_LAST_RUN)[0])
    return (finished - started).total_seconds(), whole


def on_postgresql(site: Installation, days: list[date], folder: Path, *, copy: float) -> None:
    """It needs 16 days that are loaded and unsettled. A day's figure is a median of three."""
    worker = site.worker(1)
    one = median(settle(site, day)[0] for day in days[:3])
    site.stop(worker)
    worker = site.worker(2)
    two, whole = map(median, zip(*(settle(site, day) for day in days[3:6]), strict=True))
    ten = settle(site, days[6], days[15])[0]

    def rerun(lmp: int) -> float:
        site.run("load", market.write_correction(folder, days[3], lmp))
        return settle(site, days[3])[0]

    again = median(map(rerun, (901, 902, 903)))
    report("A day on PostgreSQL, two workers, against the COPY", f"{two:.2f} s", two / copy, most=5)
    report("  the whole settle command, with its start-up", f"{whole:.2f} s", whole / copy)
    report("  with one worker", f"{one:.2f} s", one / copy)
    report("Two workers' speed, against one's", "", one / two, least=1.6)
    report("Ten days, against one", f"{ten:.2f} s", ten / two, most=11)
    report("A worker's peak memory (at most 500 MB)", f"{peak_megabytes(worker.pid):.0f} MB")
    report(
        "A re-run after one corrected price, against the day",
        f"{again:.2f} s",
        again / two,
        most=0.1,
    )
    site.stop(worker)


def on_sqlite(site: Installation, days: list[date], *, copy: float) -> None:
    seconds, whole = map(median, zip(*(settle(site, day) for day in days), strict=True))
    report("A day on SQLite, against the COPY", f"{seconds:.2f} s", seconds / copy, most=10)
    report("  the whole settle command, with its start-up", f"{whole:.2f} s", whole / copy)


def with_pandas(site: Installation, day: date, files: Path, *, copy: float) -> None:
    totals: list[float] = []
    seconds = median(timed(lambda: totals.append(pandas_script.total(files))) for _ in range(3))
    report(
        "pandas: the deviation amount alone, storing nothing", f"{seconds:.2f} s", seconds / copy
    )
    [(cents, lines)] = site.query(
        f"SELECT SUM(charge_amount), SUM(line_count) FROM settlements_statement "
        f"WHERE trade_date = '{day}'"
    )
    print(f"  it totals ${totals[0]:,.2f}; Tieline, ${cents / 100:,.2f} on {lines:,} lines")
