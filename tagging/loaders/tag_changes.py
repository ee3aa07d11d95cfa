"""Read a table of the adjustments, curtailments and reloads that stored tags have had.

An adjustment is a change that the SC answers for. A curtailment is a limit that a grid operator
sets for reliability, and a reload lifts it. ``change_checks`` checks and stores the records.
"""

from portal import exact
from portal.files import cells, times, units
from portal.files.intervals import period_columns
from portal.files.layouts import Column, Layout, RiskyExtras
from portal.files.periods import MINUTE, Timing
from portal.files.tables import Row
from portal.imports.kinds import FileKind, Load, Steps, anyone
from portal.masterfile.kinds import SC
from tagging.loaders import change_checks
from tagging.loaders.change_checks import CORRECTABLE_COLUMNS, ChangeRecord
from tagging.loaders.tag_columns import TAG_ID
from tagging.rules import etag

_KIND_SYNONYMS = {
    "adjust": "adjustment",
    "adjusted": "adjustment",
    "market adjustment": "adjustment",
    "curtail": "curtailment",
    "curtailed": "curtailment",
    "reliability curtailment": "curtailment",
    "reloaded": "reload",
}
_CHANGE_COLUMNS = ("kind", "at", "by", *CORRECTABLE_COLUMNS)

LAYOUT = Layout(
    [
        TAG_ID,
        SC,
        Column(
            "kind",
            cells.one_of(["adjustment", "curtailment", "reload"], _KIND_SYNONYMS),
            aliases="change change_type change_kind action event event_type request_type",
            # "Curtailed" alone is no sign of this table, as it is also the state of a tag.
            told_by="(market)?adjust(ment)?|(reliability)?curtail(ment)?|reload",
            about="The SC answers for an adjustment. A curtailment is a reliability limit, which "
            "is not charged. A reload lifts that issuer's limit.",
        ),
        Column(
            "at",
            times.table_instant,
            optional=True,
            aliases="issued_at issued issue_time issued_time time_issued changed_at made_at "
            "requested_at request_time change_time event_time timestamp submitted_at",
            unit=units.TIME,
            about="When it was made. Changes apply in this order. Blank is when it takes effect.",
        ),
        Column(
            "by",
            cells.text(cells.ID_LENGTH),
            optional=True,
            default="",
            aliases="issued_by issuer issuing_entity requested_by requestor requester curtailed_by "
            "changed_by entity ba",
            about="Who made it. A curtailment or a reload needs its BA or TSP.",
        ),
        *period_columns(),
        Column(
            "energy_mw",
            cells.signed_megawatts,
            optional=True,
            aliases="mw energy new_mw limit_mw limit mw_limit level reliability_limit new_level",
            unit=units.MW,
            about="The new level, or the limit: not the MW that were cut. Blank for a reload.",
        ),
        Column(
            "transmission_mw",
            cells.megawatts,
            optional=True,
            aliases="transmission trans_mw tx_mw",
            hint="^trans(?!action)",
            unit=units.MW,
            about="An adjustment's new transmission profile. Blank leaves it as it is.",
        ),
        Column(
            "reason",
            cells.text(etag.LONGEST_TEXT),
            optional=True,
            default="",
            aliases="comment comments notes",
            about="Why it was made.",
        ),
    ],
    timing=Timing(grid=MINUTE),
    key=("sc", "tag_id", "kind", "at", "by"),
    risky_extras=RiskyExtras(
        pattern="curtail|cut|reduc|delta",
        reason="is it the new level, or the MW that were cut? Give the new level, as energy_mw",
    ),
)


def read(load: Load) -> list[ChangeRecord]:
    records: list[ChangeRecord] = []
    load.reader(LAYOUT).each(lambda row: records.append(_record(row)))
    return records


def _record(row: Row) -> ChangeRecord:
    assert row.period
    values = {column: row[column] for column in row.stated_among(_CHANGE_COLUMNS)}
    for column in ("energy_mw", "transmission_mw"):
        mw = row.quantity(column)
        if mw is not None:
            values[column] = exact.rounded(mw, exact.INPUT_PLACES)
    return ChangeRecord(row["sc"], row["tag_id"], row.period, values, row.origin)


def _example(
    kind: str, at: str, by: str, start: str, stop: str, mw: str, reason: str
) -> dict[str, str]:
    return {
        "tag_id": "BPAT_ACME010000101_CISO",
        "sc": "ACME",
        "kind": kind,
        "at": f"2026-02-02 {at}",
        "by": by,
        "start": f"2026-02-02 {start}",
        "stop": f"2026-02-02 {stop}",
        "energy_mw": mw,
        "transmission_mw": "",
        "reason": reason,
    }


TAG_CHANGES = FileKind(
    "tag-changes",
    "tag changes",
    Steps(read, change_checks.check, change_checks.store),
    LAYOUT,
    stores="tags",
    open_to=anyone,
    about="Adjustments, curtailments and reloads of tags that are already stored. They stay when "
    "the tag's own file is loaded again.",
    example=[
        _example("curtailment", "05:50", "BPAT", "06:00", "07:00", "60", "Line outage"),
        _example("reload", "06:20", "BPAT", "06:30", "07:00", "", "Line back in service"),
        _example("adjustment", "06:10", "ACME", "07:00", "08:00", "70", "Unit derate"),
    ],
)
