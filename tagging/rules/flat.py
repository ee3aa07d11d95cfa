"""A tag as flat, named cells, which is how the spreadsheet and the form both spell it.

A cell's name is its row and then its field, as in ``source_ba``, ``market1_pse`` or ``seg2_por``.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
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
    *(f"market{row}_{name}" for row in range(1, MOST_MARKET_ROWS + 1) for name in MARKET_FIELDS),
    *(f"seg{row}_{name}" for row in range(1, MOST_SEGMENTS + 1) for name in SEGMENT_FIELDS),
]

Megawatts = tuple[Decimal, Decimal]  # The pair is the energy, and then the transmission.


def is_verbatim(cell: str) -> bool:
    """Whether a cell is never tidied, as CAISO zeroes a tag for a stray character in it."""
    return cell.startswith("market") or cell.endswith(("oasis", *TOKEN_FIELDS))


def path_from(cells: Mapping[str, str]) -> dict[str, Any]:
    """Build the parts of a tag that say where it goes. Rows that are wholly blank are left out."""
    ends = {
        end: {name: cells.get(f"{end}_{name}", "") for name in END_FIELDS}
        for end in ("source", "sink")
    }
    segments = [_segment_from(row) for row in _rows(cells, "seg", SEGMENT_FIELDS, MOST_SEGMENTS)]
    market_path = _rows(cells, "market", MARKET_FIELDS, MOST_MARKET_ROWS)
    return {**ends, "market_path": market_path, "segments": segments}


def cells_of(tag: Tag) -> dict[str, str]:
    """Spell a tag's path as cells. ``path_from`` reads them back."""
    cells = {
        f"{place}_{name}": getattr(end, name) for place, end in tag.ends for name in END_FIELDS
    }
    for number, row in enumerate(tag.market_path, start=1):
        for name in MARKET_FIELDS:
            cells[f"market{number}_{name}"] = getattr(row, name)
    for number, segment in enumerate(tag.segments, start=1):
        for name in PLAIN_FIELDS:
            cells[f"seg{number}_{name}"] = getattr(segment, name)
        for name, token in TOKEN_FIELDS.items():
            cells[f"seg{number}_{name}"] = segment.value(token) or ""
        cells[f"seg{number}_se"] = " ".join(segment.entities)
    return cells


def profile_from(day: date, slots: Iterable[Megawatts | None]) -> Any:
    """Turn a trade date's slots into a profile, with a block for each run of equal ones."""
    blocks = []
    start = markettime.day_start(day)
    for megawatts, run in groupby(slots):
        stop = start + markettime.INTERVAL * len(list(run))
        if megawatts:
            blocks.append(block_from(start, stop, megawatts))
        start = stop
    return blocks


def block_from(start: datetime, stop: datetime, megawatts: Megawatts) -> dict[str, Any]:
    energy, transmission = megawatts
    return {"start": start, "stop": stop, "energy_mw": energy, "transmission_mw": transmission}


def _segment_from(row: Mapping[str, str]) -> dict[str, Any]:
    segment: dict[str, Any] = {name: row[name] for name in PLAIN_FIELDS}
    segment["scheduling_entities"] = row["se"].replace(",", " ").split()
    segment["misc"] = [
        {"token": token, "value": row[name]} for name, token in TOKEN_FIELDS.items() if row[name]
    ]
    return segment


def _rows(
    cells: Mapping[str, str], prefix: str, names: Sequence[str], most: int
) -> list[dict[str, str]]:
    """Gather the numbered cells with a prefix into rows, leaving out those that are blank."""
    rows = []
    for number in range(1, most + 1):
        row = {name: cells.get(f"{prefix}{number}_{name}", "") for name in names}
        if "".join(row.values()).strip():
            rows.append(row)
    return rows
