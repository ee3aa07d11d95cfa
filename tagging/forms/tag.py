"""The tag form. It has the same cells as the spreadsheet."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any, get_args

from django import forms
from pydantic import ValidationError as Unreadable

from portal import exact, markettime
from portal.files import cells
from portal.web.forms import DateField, Form, choices
from tagging.rules import etag, flat, reading
from tagging.rules.drafting import TagDraft

_HOURS = (1, 2, markettime.REPEATED_HOUR, *range(3, 25))
_FEWEST_ROWS = 3
_LABELS = {"se": "scheduling entity", "ba": "BA"}
_IN_CAPITALS = {"pse", "tsp", "mo", "por", "pod", "oasis"} | {
    name for name in flat.SEGMENT_FIELDS if name.startswith("caiso_")
}


class HourField(forms.CharField):
    """One MW value for the hour, or one for each of its four intervals. A dash skips one."""

    def to_python(self, value: Any) -> list[Decimal | None] | None:  # type: ignore[override]
        words = (super().to_python(value) or "").split()
        if not words:
            return None
        if len(words) not in (1, 4):
            raise forms.ValidationError("Give one value for the hour, or four for its intervals.")
        try:
            values = [
                None if word == "-" else cells.megawatts(word, cells.Style()) for word in words
            ]
        except ValueError as expected:
            raise forms.ValidationError(f"Expected {expected}.") from expected
        return values * 4 if len(values) == 1 else values


class TagForm(Form):
    """One trade date of a tag. The path's cells are named as in ``tagging.rules.flat``."""

    sc = forms.ChoiceField(label="SC")
    tag_id = forms.CharField(label="Tag ID", max_length=100)
    type = forms.ChoiceField(choices=choices(get_args(etag.TagType)))
    trade_date = DateField()

    def __init__(self, data: Any = None, *, scs: list[str], initial: Mapping[str, Any]) -> None:
        super().__init__(data, initial=dict(initial))
        self.offer("sc", choices(scs))
        typed = data or initial
        self._row_counts = {
            "market": _row_count(typed, "market", flat.MARKET_FIELDS, flat.MOST_MARKET_ROWS),
            "seg": _row_count(typed, "seg", flat.SEGMENT_FIELDS, flat.MOST_SEGMENTS),
        }
        for name in self._cell_names():
            row, _, cell = name.partition("_")
            row = row.replace("seg", "segment ").replace("market", "market row ")
            label = f"{row} {_LABELS.get(cell, cell)}"
            self.fields[name] = _cell(
                forms.CharField, label, max_length=100, strip=not flat.is_verbatim(name)
            )
        for hour in _HOURS:
            for kind in ("energy", "transmission"):
                self.fields[f"{kind}{hour}"] = _cell(HourField, f"HE{hour} {kind}")

    def ends(self) -> list[tuple[str, list[forms.BoundField]]]:
        return [
            (end, [self[f"{end}_{name}"] for name in flat.END_FIELDS]) for end in ("source", "sink")
        ]

    def market_rows(self) -> list[list[forms.BoundField]]:
        return self._bound_rows("market", flat.MARKET_FIELDS)

    def segments(self) -> list[list[forms.BoundField]]:
        return self._bound_rows("seg", flat.SEGMENT_FIELDS)

    def segment_paths(self) -> list[list[forms.BoundField]]:
        """Each segment's own fields. The page shows its Misc Info tokens in a second table."""
        names = tuple(name for name in flat.SEGMENT_FIELDS if name not in flat.TOKEN_FIELDS)
        return self._bound_rows("seg", names)

    def segment_tokens(self) -> list[list[forms.BoundField]]:
        return self._bound_rows("seg", tuple(flat.TOKEN_FIELDS))

    def hours(self) -> list[tuple[int, forms.BoundField, forms.BoundField]]:
        """The trade date's hours, and any other in which something is typed."""
        day = getattr(self, "cleaned_data", self.initial).get("trade_date")
        of_day = markettime.hours(day) if day else range(1, 25)
        shown = []
        for hour in _HOURS:
            energy, transmission = self[f"energy{hour}"], self[f"transmission{hour}"]
            if hour in of_day or energy.value() or transmission.value():
                shown.append((hour, energy, transmission))
        return shown

    def mark(self, faulty: Mapping[str, str]) -> None:
        """Show these cells as faulty, each with its hint, and put the cursor in the first."""
        for name, hint in faulty.items():
            self.fields[name].widget.attrs["aria-invalid"] = "true"
            self.fields[name].help_text = hint
        if faulty:
            self.fields[next(iter(faulty))].widget.attrs["autofocus"] = True

    def problems(self) -> list[str]:
        """List the errors, each with the cell that it is about."""
        return [
            f"{self._spelled(name)}: {message}" if name in self.fields else str(message)
            for name, messages in self.errors.items()
            for message in messages
        ]

    def _spelled(self, name: str) -> str:
        """A cell as its heading spells it, such as "segment 2 POR"."""
        *row, cell = str(self[name].label).split()
        return " ".join([*row, cell.upper() if cell in _IN_CAPITALS else cell])

    def tag(self, *, now: datetime) -> etag.Tag:
        """Build the tag from a valid form. It is submitted at ``now``."""
        values = self.cleaned_data
        profile = flat.profile_from(values["trade_date"], self._slots(values["trade_date"]))
        if not profile:
            raise forms.ValidationError("Give the MW for at least one hour.")
        try:
            return etag.Tag(
                **{name: values[name] for name in ("sc", "tag_id", "type")},
                **flat.path_from(values),
                submitted_at=now.replace(microsecond=0),
                profile=profile,
            )
        except Unreadable as error:
            problems = [f"The tag{cause}." for cause in reading.causes(error)]
            raise forms.ValidationError(problems) from error

    def _slots(self, day: date) -> Iterator[flat.Megawatts | None]:
        for hour in _HOURS:
            is_typed = (
                self.cleaned_data[f"energy{hour}"] or self.cleaned_data[f"transmission{hour}"]
            )
            if is_typed and hour not in markettime.hours(day):
                raise forms.ValidationError(f"{day} has no HE{hour}.")
        blank = [None] * 4
        for hour in markettime.hours(day):
            energies = self.cleaned_data[f"energy{hour}"] or blank
            transmissions = self.cleaned_data[f"transmission{hour}"] or blank
            for energy, transmission in zip(energies, transmissions, strict=True):
                if transmission is not None:
                    yield energy or Decimal(0), transmission
                elif energy is not None:
                    yield energy, energy  # A blank transmission is as much as the energy.
                else:
                    yield None

    def _cell_names(self) -> Iterator[str]:
        yield from (f"{end}_{name}" for end in ("source", "sink") for name in flat.END_FIELDS)
        for prefix, names in (("market", flat.MARKET_FIELDS), ("seg", flat.SEGMENT_FIELDS)):
            for row in self._row_names(prefix):
                yield from (f"{row}_{name}" for name in names)

    def _bound_rows(self, prefix: str, names: tuple[str, ...]) -> list[list[forms.BoundField]]:
        return [[self[f"{row}_{name}"] for name in names] for row in self._row_names(prefix)]

    def _row_names(self, prefix: str) -> list[str]:
        return [f"{prefix}{number}" for number in range(1, self._row_counts[prefix] + 1)]


def initial_from(draft: TagDraft) -> dict[str, Any]:
    """Spell a draft as the form's initial values."""
    initial: dict[str, Any] = {"sc": draft.sc, "type": draft.type, "trade_date": draft.trade_date}
    for hour in markettime.hours(draft.trade_date):
        energies, transmissions = [], []
        for slot in markettime.slots_of_hour(draft.trade_date, hour):
            energy, transmission = draft.slots[slot] or (None, None)
            energies.append(energy)
            transmissions.append(transmission)
        initial[f"energy{hour}"] = _hour_text(energies)
        initial[f"transmission{hour}"] = _hour_text(transmissions)
    return initial | draft.cells


def _hour_text(intervals: list[Decimal | None]) -> str:
    """Write an hour's four values as ``HourField`` reads them."""
    words = ["-" if mw is None else exact.plain(mw) for mw in intervals]
    if len(set(words)) > 1:
        return " ".join(words)
    return "" if intervals[0] is None else words[0]


def _row_count(typed: Mapping[str, Any], prefix: str, names: tuple[str, ...], most: int) -> int:
    """Count the rows to show: those that are filled in and, if there is room, a spare one."""
    last_filled = 0
    for number in range(1, most + 1):
        if any(typed.get(f"{prefix}{number}_{name}") for name in names):
            last_filled = number
    return min(most, max(_FEWEST_ROWS, last_filled + 1))


def _cell(field: Any, label: str, **options: Any) -> forms.Field:
    attributes = {"aria-label": label, "autocomplete": "off", "spellcheck": "false"}
    cell: forms.Field = field(
        label=label, required=False, widget=forms.TextInput(attributes), **options
    )
    return cell
