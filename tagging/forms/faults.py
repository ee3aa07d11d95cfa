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
    is_about_strays = finding.code == marketdata.token_value.code
    field = finding.field.lower()
    if finding.place in ("source", "sink"):
        # An end has no scheduling entity. Its BA plays that part.
        name = "ba" if field == "scheduling_entities" else field
        return [f"{finding.place}_{name}"]
    if finding.place == "market path":
        return _with_strays("market", cells) if is_about_strays else ["market1_product"]
    if row := _segment_rows(cells).get(finding.place):
        if field == "misc":
            return [f"{row}_{name}" for name in _REQUIRED_TOKEN_CELLS if not cells[f"{row}_{name}"]]
        name = "se" if field == "scheduling_entities" else field
        faulty = [f"{row}_{name}"]
        if is_about_strays:
            # An ID that was pasted into two cells gives one finding, and both need mending.
            faulty += _with_strays(f"{row}_", cells)
        return faulty
    return []


def _segment_rows(cells: Mapping[str, str]) -> dict[str, str]:
    """The form's row for each of the tag's segments. A blank row is no segment."""
    rows = (f"seg{number}" for number in range(1, flat.MOST_SEGMENTS + 1))
    filled = (
        row for row in rows if any(cells.get(f"{row}_{name}") for name in flat.SEGMENT_FIELDS)
    )
    return {segment_place(index): row for index, row in enumerate(filled)}


def _with_strays(prefix: str, cells: Mapping[str, str]) -> list[str]:
    verbatim = (name for name in cells if name.startswith(prefix) and flat.is_verbatim(name))
    return [name for name in verbatim if has_stray_character(cells[name])]


def _hint(value: str) -> str:
    """The value with a mark for each character that cannot be seen, if it has any."""
    shown = "".join(
        "\N{OPEN BOX}" if _is_invisible(character) else character for character in value
    )
    return shown if shown != value else ""


def _is_invisible(character: str) -> bool:
    """Unicode's C categories hold the control characters, and its Z categories the spaces."""
    return unicodedata.category(character).startswith(("C", "Z"))
