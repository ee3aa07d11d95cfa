"""The amounts that CAISO billed."""

from portal import exact
from portal.files import cells
from portal.files.errors import CellError
from portal.files.intervals import INTERVAL_COLUMNS, SeriesBuilder, slots_of
from portal.files.layouts import Column, Layout
from portal.files.tables import Row
from portal.imports.kinds import FileKind, Load, anyone
from portal.masterfile.kinds import SC
from portal.revisions.operations import Tally
from settlements.models import Bill
from tagging.loaders.awards import MARKET_ID

LAYOUT = Layout(
    [
        SC,
        MARKET_ID,
        *INTERVAL_COLUMNS,
        Column(
            "billed_amount",
            cells.number(-(10**9), 10**9),
            aliases="billed amount_billed settlement_amount invoice_amount amount",
        ),
    ],
    measures=("billed_amount",),
)


def _load(load: Load) -> Tally:
    reader, scs = load.reader(LAYOUT), load.scs()
    builder = SeriesBuilder(["billed_amount", "interval"])

    def read(row: Row) -> None:
        if row["sc"] not in scs:
            raise CellError("sc", load.expected_sc())
        share = exact.plain(row["billed_amount"] / len(slots_of(row)))
        period = "" if row["interval"] else "hour"
        builder.put_row(row, (row["sc"], row["market_id"]), f"{share}\t{period}")

    reader.each(read)
    reader.finish()
    return load.change.overlay(Bill, builder.series, key=Bill.KEY)[0]


BILLS = FileKind(
    "bills",
    "billed amounts",
    _load,
    LAYOUT,
    open_to=anyone,
    example=[
        {"sc": "ACME", "market_id": "ACME_MALIN_I_01", "trade_date": "2027-02-01"}
        | {"hour_ending": "7", "interval": "1", "billed_amount": "1375.00"}
    ],
)
