"""Which cells of the tag form a finding is about."""

import unicodedata
from collections.abc import Iterable, Mapping

from tagging.rules import flat, marketdata
from tagging.rules.findings import Effect, Finding, segment_place
from tagging.rules.legs import has_stray_character

_REQUIRED_TOKEN_CELLS = ("caiso_contract", "caiso_product", "caiso_res_id")


def faulty_cells(findings: Iterable[Finding], cells: Mapping[str, str]) -> dict[str, str]:
    """Each cell that stops the tag, with a hint where its fault cannot be seen."""
    names = [
        name
        for finding in findings
        if finding.effect in (Effect.DENIED, Effect.ZEROED)
        for name in _cells_of(finding, cells)
    ]
    return {name: _hint(cells[name]) for name in names if name in cells}


def _cells_of(finding: Finding, cells: Mapping[str, str]) -> list[str]:
    field, is_about_strays = finding.field.lower(), finding.code == marketdata.token_value.code
    if finding.place in ("source", "sink"):
        return [f"{finding.place}_{'ba' if field == 'scheduling_entities' else field}"]
    if finding.place == "market path":
        return _with_strays("market", cells) if is_about_strays else ["market1_product"]
    if row := _segment_rows(cells).get(finding.place):
        if field == "misc":
            return [f"{row}_{name}" for name in _REQUIRED_TOKEN_CELLS if not cells[f"{row}_{name}"]]
        named = f"{row}_{'se' if field == 'scheduling_entities' else field}"
        # An ID that was pasted into two cells gives one finding, and both need mending.
        return [named, *(_with_strays(f"{row}_", cells) if is_about_strays else ())]
    return []


def _segment_rows(cells: Mapping[str, str]) -> dict[str, str]:
    """The form's row for each of the tag's segments. A blank row is no segment."""
    rows = (f"seg{number}" for number in range(1, flat.MOST_SEGMENTS + 1))
    filled = (row for row in rows if any(cells.get(f"{row}_{n}") for n in flat.SEGMENT_FIELDS))
    return {segment_place(index): row for index, row in enumerate(filled)}


def _with_strays(prefix: str, cells: Mapping[str, str]) -> list[str]:
    own = (name for name in cells if name.startswith(prefix) and flat.is_verbatim(name))
    return [name for name in own if has_stray_character(cells[name])]


def _hint(value: str) -> str:
    """The value with a mark for each character that cannot be seen, if it has any."""
    shown = "".join("\N{OPEN BOX}" if unicodedata.category(c)[0] in "CZ" else c for c in value)
    return shown if shown != value else ""
