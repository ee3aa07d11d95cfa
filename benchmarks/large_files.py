"""Load files at their limits: a zip of 2,000 members, and 256 MB of tags under a memory cap."""

import json
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.installation import installation
from benchmarks.measures import peak_megabytes, report
from portal import markettime
from portal.files import limits

ADDRESS_SPACE_KB = 2 * 1024**2

_FIRST_DAY = date(2026, 1, 1)
_MARKET_ID = "ACME_CRAG_I_F_01"
_REFERENCE = {
    "scs.csv": "sc,name,pse_codes\nACME,Acme,ACME01\n",
    "interties.csv": (
        "intertie,tag_point,adjacent_bas,zone,price_node\nCRAG,CRAG,PACW,NP15,CRAG_NODE\n"
    ),
    "resources.csv": (
        "resource_id,sc,intertie,direction,kind,start_date\n"
        f"{_MARKET_ID},ACME,CRAG,import,static,2026-01-01\n"
    ),
    "crns.csv": (
        "crn,sc,type,intertie,direction,limit_mw,start_date\n"
        "ETC1,ACME,ETC,CRAG,import,150,2026-01-01\n"
    ),
}


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float


def zips(folder: Path) -> None:
    path = folder / "members.zip"
    for name, write in (("A zip", write_zip), ("A nested zip", write_nested_zip)):
        # The zip around a nested one has a member too, which counts toward the limit.
        members = limits.ZIP_MEMBERS - (write is write_nested_zip)
        write(path, members // 10)
        tenth = median(load(path).seconds for _ in range(3))
        write(path, members)
        seconds = median(load(path).seconds for _ in range(3))
        title = f"{name} of {members:,} files, against a tenth of them"
        report(title, f"{seconds:.2f} s", seconds / tenth, most=10)


def tags(folder: Path) -> None:
    path = folder / "tags.json"
    shapes: dict[str, Callable[[], Iterator[str]]] = {
        "compact, on one day": partial(tag_texts, days=1),
        "indented, over a year": partial(tag_texts, days=365, indent=2),
    }
    for name, texts in shapes.items():
        write_list(path, texts(), size=limits.PARSED_BYTES // 10)
        tenth = load(path)
        written = write_list(path, texts(), size=limits.PARSED_BYTES)
        whole = load(path)
        title = f"{written:,} tags, {name}, against a tenth"
        report(title, f"{whole.seconds:.0f} s", whole.seconds / tenth.seconds)
        report("  peak memory, under a 2 GB address-space cap", f"{whole.megabytes:.0f} MB")


def write_zip(path: Path, members: int) -> None:
    """Each member is one price for a node of its own."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(members):
            rows = f"node,market,interval_start,lmp\nNODE_{number},RTD,2026-07-15T16:00:00Z,45\n"
            archive.writestr(f"{number:04}.csv", rows)


def write_nested_zip(path: Path, members: int) -> None:
    write_zip(path, members)
    inner = path.read_bytes()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner.zip", inner)


def write_list(path: Path, items: Iterator[str], *, size: int) -> int:
    """Write a JSON list of as many items as fit in that many bytes, and return their count."""
    written = 0
    with path.open("wb") as file:
        for item in items:
            text = f"{',' if written else '['}{item}".encode()
            if file.tell() + len(text) + len("]") > size:
                break
            file.write(text)
            written += 1
        file.write(b"]")
    return written


def tag_texts(*, days: int, indent: int | None = None) -> Iterator[str]:
    """One SC's one-hour tags, without end. Every nineteenth is on a CRN."""
    separators = None if indent else (",", ":")
    for number in count():
        day = _FIRST_DAY + markettime.DAY * (number % days)
        tag = _tag(number, day, contract="NONE" if number % 19 else "ETC1")
        yield json.dumps(tag, indent=indent, separators=separators)


def load(path: Path) -> Measured:
    """The whole command, in a new SQLite installation and under the address-space cap."""
    with installation() as site:
        site.run("migrate")
        for name, rows in _REFERENCE.items():
            (site.folder / name).write_text(rows)
        site.run("load", *_REFERENCE)
        capped = f'ulimit -v {ADDRESS_SPACE_KB} && exec "$@"'
        site.command = ["sh", "-c", capped, "sh", *site.command]
        started = time.perf_counter()
        process = site.start("load", path)
        megabytes = 0.0
        while process.poll() is None:
            with suppress(OSError, StopIteration):  # It has just ended.
                megabytes = peak_megabytes(process.pid)
            time.sleep(0.02)
        if process.returncode:
            raise RuntimeError(site.output(process))
        return Measured(time.perf_counter() - started, megabytes)


def _tag(number: int, day: date, *, contract: str) -> dict[str, Any]:
    midnight = markettime.day_start(day)
    start = midnight + markettime.HOUR * (number % 23)
    megawatts = 10 + number % 40
    tokens = {"CAISO_CONTRACT": contract, "CAISO_PRODUCT": "ENGY", "CAISO_RES_ID": _MARKET_ID}
    return {
        "tag_id": f"PACW_ACME01{number:07}_CISO",
        "sc": "ACME",
        "type": "NORMAL",
        "submitted_at": (midnight - 10 * markettime.HOUR).isoformat(),
        "market_path": [{"pse": "ACME01", "product": "G-F"}, {"pse": "ACME01", "product": "L"}],
        "source": {"ba": "PACW", "pse": "ACME01", "point": "PACW.SYS"},
        "segments": [
            {
                "tsp": "PPW",
                "por": "PACW.SYS",
                "pod": "CRAG",
                "scheduling_entities": ["PACW"],
                "product": "7-F",
                "oasis": "1234567",
            },
            {
                "tsp": "CISO",
                "mo": "CISO",
                "por": "CRAG",
                "pod": "NP15",
                "scheduling_entities": ["CISO"],
                "product": "7-F",
                "oasis": _MARKET_ID,
                "misc": [{"token": token, "value": value} for token, value in tokens.items()],
            },
        ],
        "sink": {"ba": "CISO", "pse": "ACME01", "point": "NP15"},
        "profile": [
            {
                "start": start.isoformat(),
                "stop": (start + markettime.HOUR).isoformat(),
                "energy_mw": megawatts,
                "transmission_mw": megawatts,
            }
        ],
    }
