"""gridstatus's HASP export, which is the one of its price tables that names no market."""

from datetime import datetime

from portal import markettime
from portal.files.cells import loosely
from portal.files.formats import Table
from portal.files.options import how_to_give

READ_AS_HASP = (
    "read as HASP prices, which settle nothing, as it has the columns of gridstatus's HASP export. "
    f"If they are another market's, give it {how_to_give('--market')}"
)

_HASP_COLUMNS = {"location", "lmp", "energy", "congestion", "loss", "ghg"}
_STARTS_AND_ENDS = {f"intervalstart{zone}": f"intervalend{zone}" for zone in ("", "utc", "local")}
_PANDAS_INDEX = {"", "unnamed0"}


def is_hasp(table: Table) -> bool:
    """Its other exports have more columns, and may have other lengths of interval."""
    if len(table.head) < 2:
        return False
    (_, header), (_, first_row) = table.head[:2]
    cells = dict(zip(map(loosely, header), first_row, strict=False))
    others = cells.keys() - {*_STARTS_AND_ENDS, *_STARTS_AND_ENDS.values(), *_PANDAS_INDEX}
    return others == _HASP_COLUMNS and any(
        _is_15_minutes(cells.get(start, ""), cells.get(end, ""))
        for start, end in _STARTS_AND_ENDS.items()
    )


def _is_15_minutes(start: str, end: str) -> bool:
    try:
        return datetime.fromisoformat(end) - datetime.fromisoformat(start) == markettime.INTERVAL
    except (TypeError, ValueError):  # Only one of them has an offset, or one is no time.
        return False
