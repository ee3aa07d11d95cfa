"""The columns of a table of tags, and the rows of its template.

A tag (an e-Tag) schedules energy from a source to a sink. Its market path lists who buys and sells
the energy, and its physical path lists the segments of transmission that carry it. A flat table
numbers those in its headers: ``market1_pse``, ``seg2_por`` and so on.
"""

import string
from dataclasses import replace
from typing import get_args

from portal.files import cells, times, units
from portal.files.intervals import period_columns
from portal.files.layouts import Column, Layout, RiskyExtras
from portal.files.periods import MINUTE, Timing
from portal.masterfile.kinds import SC
from tagging.rules import etag, flat

TAG_ID = Column(
    "tag_id",
    cells.identifier,
    aliases="tag tag_name etag etag_id etag_name",
    about="The tag's name, which is unique within its SC.",
)

_STATE_SPELLINGS = {"canceled": "cancelled", "approved": "confirmed", "rejected": "denied"}
_PATH_PARTS = {
    "source": "Where the energy starts",
    "sink": "Where it ends",
    "market": "One row of the market path",
    "seg": "One segment of the physical path",
}
_PATH_FIELDS = {
    "ba": "its balancing authority",
    "pse": "its purchasing-selling entity",
    "point": "its point",
    "product": "its product, such as G-F for energy or 7-F for transmission",
    "tsp": "its transmission service provider",
    "mo": "its market operator",
    "por": "its point of receipt",
    "pod": "its point of delivery",
    "se": "its scheduling entity",
    "oasis": "its OASIS reservation or, inside CAISO, the market ID",
    "caiso_contract": "the CRN or NONE, in its Misc Info",
    "caiso_product": "ENGY, SPIN or NSPN, in its Misc Info",
    "caiso_res_id": "the Resource ID, in its Misc Info",
    "caiso_priority_type": "an export's priority, in its Misc Info",
}


def _path_column(name: str) -> Column:
    """Describe a column such as ``seg2_por`` from the two halves of its name."""
    numbered_part, _, field = name.partition("_")
    part = numbered_part.rstrip(string.digits)
    return Column(
        name,
        cells.text(etag.LONGEST_TEXT),
        optional=True,
        verbatim=flat.is_verbatim(name),
        about=f"{_PATH_PARTS[part]}: {_PATH_FIELDS[field]}.",
    )


def _period_column(column: Column) -> Column:
    """Let the column be absent, since a table that only updates tags' states has no hours."""
    return column if column.optional else replace(column, kept=True)


LAYOUT = Layout(
    [
        TAG_ID,
        SC,
        *map(_period_column, period_columns()),
        Column(
            "energy_mw",
            cells.signed_megawatts,
            aliases="energy mw tag_mw tagged_mw scheduled_mw schedule_mw profile_mw",
            unit=units.MW,
            kept=True,
            about="The energy profile. An export's may be negative.",
        ),
        Column(
            "transmission_mw",
            cells.signed_megawatts,
            optional=True,
            aliases="transmission trans_mw tx_mw",
            hint="^trans(?!action)",
            unit=units.MW,
            about="The transmission profile. Blank is as much as the energy.",
        ),
        Column(
            "type",
            cells.one_of(get_args(etag.TagType)),
            optional=True,
            aliases="tag_type transaction_type",
            about="Blank is NORMAL.",
        ),
        Column(
            "submitted_at",
            times.table_instant,
            optional=True,
            aliases="submitted submit_time submitted_time submission_time",
            hint="submi(?!tter|ttedby)",
            unit=units.TIME,
            about="When it was submitted. If blank, a tag whose first hour has begun is taken as "
            "on time and its statement is provisional. Any other takes the time of the load.",
        ),
        Column(
            "state",
            cells.one_of(get_args(etag.State), _STATE_SPELLINGS),
            optional=True,
            aliases="tag_state composite_state tag_status status current_state current_status "
            "composite_status etag_state etag_status",
            told_by="|".join(get_args(etag.State)),
            about="What the real tagging system reports, which decides whether the tag counts. "
            "If blank, Tieline's rules decide.",
        ),
        *map(_path_column, flat.PATH_CELLS),
    ],
    measures=("energy_mw", "transmission_mw"),
    timing=Timing(grid=MINUTE),
    key=("sc", "tag_id"),
    risky_extras=RiskyExtras(
        pattern="curtail|adjust|reliab",
        reason="a table of tags cannot hold this. "
        "Load it as a table of tag changes, or ignore the column",
    ),
)


def _example(hour: str, interval: str, mw: str) -> dict[str, str]:
    name = {"tag_id": "BPAT_ACME010000101_CISO", "sc": "ACME"}
    when = {"trade_date": "2026-02-02", "hour_ending": hour, "interval": interval}
    return name | when | {"energy_mw": mw, "transmission_mw": "100"}


_EXAMPLE_PATH = {
    "source_ba": "BPAT",
    "source_pse": "ACME01",
    "source_point": "BPAT.GEN",
    "sink_ba": "CISO",
    "sink_pse": "ACME01",
    "sink_point": "NP15",
    "market1_pse": "ACME01",
    "market1_product": "G-F",
    "market2_pse": "ACME01",
    "market2_product": "L",
    "seg1_tsp": "BPAT",
    "seg1_por": "BPAT.GEN",
    "seg1_pod": "MALIN500",
    "seg1_se": "BPAT",
    "seg1_product": "7-F",
    "seg1_oasis": "81234567",
    "seg2_tsp": "CISO",
    "seg2_mo": "CISO",
    "seg2_por": "MALIN500",
    "seg2_pod": "NP15",
    "seg2_se": "CISO",
    "seg2_product": "7-F",
    "seg2_oasis": "ACME_MALIN_I_01",
    "seg2_caiso_contract": "NONE",
    "seg2_caiso_product": "ENGY",
    "seg2_caiso_res_id": "ACME_MALIN_I_01",
    "seg2_caiso_priority_type": "",
}
_EXAMPLE_STATUS = {"type": "NORMAL", "submitted_at": "2026-02-01 13:05", "state": ""}
EXAMPLE = [
    _example("7", "", "100") | _EXAMPLE_STATUS | _EXAMPLE_PATH,
    _example("8", "", "80"),
    _example("9", "1", "45"),
]
