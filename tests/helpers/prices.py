"""A row of an OASIS price file, and a way to read the prices that were stored."""

from settlements.models import Price
from settlements.queries.prices import lmps

OASIS = "INTERVALSTARTTIME_GMT,NODE,MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,PRC\n"
ROW = "2026-07-15T16:00:00-00:00,A NODE,RTPD,LMP,LMP_PRC,-12.50\n"


def stored():
    return {
        (p.node, p.market, start): lmp for p in Price.objects.current() for start, lmp in lmps(p)
    }
