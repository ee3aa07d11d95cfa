"""Load OASIS rows, beside the csv module reading them."""

import csv
import time
from collections import deque
from contextlib import suppress
from datetime import date
from pathlib import Path
from random import Random
from statistics import median

from benchmarks.installation import installation
from benchmarks.measures import peak_megabytes, report, timed
from portal import markettime

_HEADER = (
    "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE_ID_XML,NODE_ID,NODE,"
    "MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,PNODE_RESMRID,GRP_TYPE,POS,VALUE,OPR_INTERVAL,GROUP\n"
)
_ITEMS = {"LMP": "LMP_PRC", "MCE": "LMP_ENE_PRC", "MCC": "LMP_CONG_PRC", "MCL": "LMP_LOSS_PRC"}


def write_prices(path: Path, rows: int, *, components: int) -> None:
    """Five-minute prices for 100 nodes."""
    random, step = Random(rows), markettime.FIVE_MINUTES
    first = markettime.day_start(date(2026, 6, 1))
    starts = [first + step * n for n in range(rows // 100 // components)]
    stamps = [
        f"{at:%FT%T}-00:00,{at + step:%FT%T}-00:00,{markettime.trade_date(at)},1" for at in starts
    ]
    with path.open("w") as file:
        file.write(_HEADER)
        for node in (f"SYNTHETIC_{n:03}_N101" for n in range(100)):
            for kind, item in list(_ITEMS.items())[:components]:
                file.writelines(
                    f"{stamp},{node},{node},{node},RTM,{kind},{item},{node},ALL,1,"
                    f"{round(random.gauss(45, 20), 5):.10g},1,1\n"
                    for stamp in stamps
                )


def prices(folder: Path) -> None:
    path = folder / "oasis.csv"
    for name, components in (("with their components", 4), ("all of them LMPs", 1)):
        write_prices(path, 100_000, components=components)
        tenth = median(_load(path)[0] for _ in range(3))
        write_prices(path, 1_000_000, components=components)
        rounds = [(timed(lambda: _read(path)), *_load(path)) for _ in range(5)]
        reading, seconds, megabytes = map(median, zip(*rounds, strict=True))
        report(
            f"A million OASIS rows, {name}, against csv",
            f"{seconds:.2f} s",
            seconds / reading,
            most=4,
        )
        report("  against a tenth of the rows", "", seconds / tenth, most=10)
        report("  peak memory (at most 300 MB)", f"{megabytes:.0f} MB")


def _read(path: Path) -> None:
    with path.open(newline="") as file:
        deque(csv.reader(file), maxlen=0)


def _load(path: Path) -> tuple[float, float]:
    """The whole command's seconds and peak MB, in a new SQLite installation."""
    with installation() as site:
        site.run("migrate")
        started = time.perf_counter()
        process = site.start("load", path)
        megabytes = 0.0
        while process.poll() is None:
            with suppress(OSError, StopIteration):  # It has just ended.
                megabytes = peak_megabytes(process.pid)
            time.sleep(0.02)
        if process.returncode:
            raise RuntimeError(site.output(process))
        return time.perf_counter() - started, megabytes
