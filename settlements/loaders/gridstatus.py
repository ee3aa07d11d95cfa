"""Recognise the HASP export of gridstatus, a Python library that downloads market data.

It is the only one of that library's price tables that does not name its market.
"""

from datetime import datetime

from portal import markettime
from portal.files.cells import loosely
from portal.files.formats import FileTable
from portal.files.options import how_to_give

READ_AS_HASP = (
    "read as HASP prices, which settle nothing, as it has the columns of gridstatus's HASP export. "
    f"If they are another market's, give it {how_to_give('--market')}"
)

_HASP_COLUMNS = {"location", "lmp", "energy", "congestion", "loss", "ghg"}
_END_COLUMN_BY_START = {
    "intervalstart": "intervalend",
    "intervalstartutc": "intervalendutc",
    "intervalstartlocal": "intervalendlocal",
}
_TIME_COLUMNS = {*_END_COLUMN_BY_START.keys(), *_END_COLUMN_BY_START.values()}
_PANDAS_INDEX_COLUMNS = {"", "unnamed0"}


def is_hasp(table: FileTable) -> bool:
    """Whether a table has exactly that export's columns, and a first row of 15 minutes."""
    if len(table.head) < 2:
        return False
    header, first_row = (cells for _, cells in table.head[:2])
    cells = dict(zip(map(loosely, header), first_row, strict=False))
    if cells.keys() - _TIME_COLUMNS - _PANDAS_INDEX_COLUMNS != _HASP_COLUMNS:
        return False
    return any(
        _is_15_minutes(cells.get(start, ""), cells.get(end, ""))
        for start, end in _END_COLUMN_BY_START.items()
    )


def _is_15_minutes(start: str, end: str) -> bool:
    try:
        return datetime.fromisoformat(end) - datetime.fromisoformat(start) == markettime.INTERVAL
    except (TypeError, ValueError):  # Only one of them has an offset, or one is no time.
        return False
