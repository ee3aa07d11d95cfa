"""Yardsticks, and how results are printed."""

import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import psycopg

LINES = 192_000


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def bare_copy(url: str) -> float:
    """The median of three COPYs of 192,000 rows of 16 integers, into a table with no index."""
    rows = [tuple(range(n, n + 16)) for n in range(LINES)]
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"CREATE TABLE bare ({', '.join(f'c{n} bigint' for n in range(16))})")

        def copy() -> None:
            with connection.cursor().copy("COPY bare FROM STDIN") as stream:
                for row in rows:
                    stream.write_row(row)

        seconds = median(timed(copy) for _ in range(3))
        connection.execute("DROP TABLE bare")
    return seconds


def peak_megabytes(pid: int) -> float:
    """The largest peak resident size among a process and its children. It needs Linux."""
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    own = next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024
    return max([own, *(peak_megabytes(int(child)) for child in children)])


def report(
    name: str, figure: str, ratio: float | None = None, *, most: float = 0, least: float = 0
) -> None:
    verdict = ""
    if ratio is not None and (most or least):
        is_met = ratio <= most if most else ratio >= least
        verdict = (
            f"{'met' if is_met else 'MISSED'}: at {f'most {most}' if most else f'least {least}'}"
        )
    shown = "" if ratio is None else f"{ratio:.2f}x"
    print(f"{name:<58}{figure:>12}{shown:>9}  {verdict}", flush=True)
