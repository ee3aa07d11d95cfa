"""The three columns by which a table names an interval."""

from datetime import datetime

from portal import markettime
from portal.files import cells
from portal.files.tables import CellError, Column, Row

INTERVAL_COLUMNS = (
    Column("trade_date", cells.day),
    Column("hour_ending", cells.hour_ending),
    Column("interval", cells.interval, optional=True),
)


def starts_of(row: Row) -> list[datetime]:
    """The row's interval or, when that is blank, all four of its hour."""
    try:
        return markettime.interval_starts(row["trade_date"], row["hour_ending"], row["interval"])
    except ValueError as error:
        raise CellError("hour_ending", str(error)) from error
