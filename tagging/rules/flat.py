"""A tag as flat, named cells: how the spreadsheet and the form both spell it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from portal import markettime
from tagging.rules.etag import CONTRACT_TOKEN, PRIORITY_TOKEN, PRODUCT_TOKEN, RESOURCE_TOKEN, Tag

MOST_SEGMENTS = 12
MOST_MARKET_ROWS = 8

END_FIELDS = ("ba", "pse", "point")
MARKET_FIELDS = ("pse", "product")
PLAIN_FIELDS = ("tsp", "mo", "por", "pod", "product", "oasis", "pse")
TOKEN_FIELDS = {
    "caiso_contract": CONTRACT_TOKEN,
    "caiso_product": PRODUCT_TOKEN,
    "caiso_res_id": RESOURCE_TOKEN,
    "caiso_priority_type": PRIORITY_TOKEN,
}
SEGMENT_FIELDS = ("tsp", "mo", "por", "pod", "se", "product", "oasis", "pse", *TOKEN_FIELDS)

PATH_CELLS = [
    *(f"{end}_{name}" for end in ("source", "sink") for name in END_FIELDS),
    *(f"market{n}_{name}" for n in range(1, MOST_MARKET_ROWS + 1) for name in MARKET_FIELDS),
    *(f"seg{n}_{name}" for n in range(1, MOST_SEGMENTS + 1) for name in SEGMENT_FIELDS),
]

Megawatts = tuple[Decimal, Decimal]  # Energy and transmission.


def is_verbatim(cell: str) -> bool:
    """CAISO zeroes a tag for a stray character in these, so they are never tidied."""
    return cell.startswith("market") or cell.endswith(("oasis", *TOKEN_FIELDS))


def path_from(cells: Mapping[str, str]) -> dict[str, Any]:
    """The parts of a tag that say where it goes. Rows that are wholly blank are left out."""
    ends = {
        end: {name: cells.get(f"{end}_{name}", "") for name in END_FIELDS}
        for end in ("source", "sink")
    }
    segments = [
        {name: row[name] for name in PLAIN_FIELDS}
        | {
            "scheduling_entities": row["se"].replace(",", " ").split(),
            "misc": [{"token": t, "value": row[n]} for n, t in TOKEN_FIELDS.items() if row[n]],
        }
        for row in _rows(cells, "seg", SEGMENT_FIELDS, MOST_SEGMENTS)
    ]
    market_path = _rows(cells, "market", MARKET_FIELDS, MOST_MARKET_ROWS)
    return {**ends, "market_path": market_path, "segments": segments}


def cells_of(tag: Tag) -> dict[str, str]:
    cells = {
        f"{place}_{name}": getattr(end, name) for place, end in tag.ends for name in END_FIELDS
    }
    for n, row in enumerate(tag.market_path, start=1):
        cells |= {f"market{n}_{name}": getattr(row, name) for name in MARKET_FIELDS}
    for n, segment in enumerate(tag.segments, start=1):
        cells |= {f"seg{n}_{name}": getattr(segment, name) for name in PLAIN_FIELDS}
        cells |= {f"seg{n}_{name}": segment.value(t) or "" for name, t in TOKEN_FIELDS.items()}
        cells[f"seg{n}_se"] = " ".join(segment.entities)
    return cells


def profile_from(day: date, slots: Iterable[Megawatts | None]) -> Any:
    """A block for each run of equal slots."""
    blocks = []
    start = markettime.day_start(day)
    for megawatts, run in groupby(slots):
        stop = start + markettime.INTERVAL * len(list(run))
        if megawatts:
            blocks.append(
                {
                    "start": start,
                    "stop": stop,
                    "energy_mw": megawatts[0],
                    "transmission_mw": megawatts[1],
                }
            )
        start = stop
    return blocks


def _rows(
    cells: Mapping[str, str], prefix: str, names: Sequence[str], most: int
) -> list[dict[str, str]]:
    rows = (
        {name: cells.get(f"{prefix}{n}_{name}", "") for name in names} for n in range(1, most + 1)
    )
    return [row for row in rows if "".join(row.values()).strip()]
