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
_LABELS = {"se": "scheduling entity", "ba": "BA"}
_IN_CAPITALS = {"pse", "tsp", "mo", "por", "pod", "oasis"} | {
    name for name in flat.SEGMENT_FIELDS if name.startswith("caiso_")
}


class HourField(forms.CharField):
    """One MW value for the hour, or one for each of its four intervals. A dash skips one."""

    def to_python(self, value: Any) -> list[Decimal | None] | None:  # type: ignore[override]
        words = (super().to_python(value) or "").split()
        if len(words) not in (0, 1, 4):
            raise forms.ValidationError("Give one value for the hour, or four for its intervals.")
        try:
            values = [None if w == "-" else cells.megawatts(w, cells.Style()) for w in words]
        except ValueError as expected:
            raise forms.ValidationError(f"Expected {expected}.") from expected
        return (values * 4)[:4] or None


class TagForm(Form):
    sc = forms.ChoiceField(label="SC")
    tag_id = forms.CharField(label="Tag ID", max_length=100)
    type = forms.ChoiceField(choices=choices(get_args(etag.TagType)))
    trade_date = DateField()

    def __init__(self, data: Any = None, *, scs: list[str], initial: Mapping[str, Any]) -> None:
        super().__init__(data, initial=dict(initial))
        self.offer("sc", choices(scs))
        typed = data or initial
        # There is always one spare row to fill in.
        self._rows = {
            prefix: min(
                most,
                1
                + max(
                    [
                        2,
                        *(
                            n
                            for n in range(most + 1)
                            if any(typed.get(f"{prefix}{n}_{f}") for f in names)
                        ),
                    ]
                ),
            )
            for prefix, names, most in (
                ("seg", flat.SEGMENT_FIELDS, flat.MOST_SEGMENTS),
                ("market", flat.MARKET_FIELDS, flat.MOST_MARKET_ROWS),
            )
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
        return [(end, [self[f"{end}_{n}"] for n in flat.END_FIELDS]) for end in ("source", "sink")]

    def market_rows(self) -> list[list[forms.BoundField]]:
        return self._bound_rows("market", flat.MARKET_FIELDS)

    def segments(self) -> list[list[forms.BoundField]]:
        return self._bound_rows("seg", flat.SEGMENT_FIELDS)

    def hours(self) -> list[tuple[int, forms.BoundField, forms.BoundField]]:
        """The trade date's hours, and any other in which something is typed."""
        day = getattr(self, "cleaned_data", self.initial).get("trade_date")
        own = markettime.hours(day) if day else range(1, 25)
        every = ((hour, self[f"energy{hour}"], self[f"transmission{hour}"]) for hour in _HOURS)
        return [row for row in every if row[0] in own or row[1].value() or row[2].value()]

    def mark(self, faulty: Mapping[str, str]) -> None:
        """Show these cells as faulty, each with its hint, and put the cursor in the first."""
        for name, hint in faulty.items():
            self.fields[name].widget.attrs["aria-invalid"] = "true"
            self.fields[name].help_text = hint
        if faulty:
            self.fields[next(iter(faulty))].widget.attrs["autofocus"] = True

    def problems(self) -> list[str]:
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
            raise forms.ValidationError([f"The tag{c}." for c in reading.causes(error)]) from error

    def _slots(self, day: date) -> Iterator[flat.Megawatts | None]:
        given = {
            h: [self.cleaned_data[f"{k}{h}"] for k in ("energy", "transmission")] for h in _HOURS
        }
        for hour, values in given.items():
            if any(values) and hour not in markettime.hours(day):
                raise forms.ValidationError(f"{day} has no HE{hour}.")
        for hour in markettime.hours(day):
            for energy, transmission in zip(*(v or [None] * 4 for v in given[hour]), strict=True):
                if transmission is None:  # A blank transmission is as much as the energy.
                    yield None if energy is None else (energy, energy)
                else:
                    yield energy or Decimal(0), transmission

    def _cell_names(self) -> Iterator[str]:
        yield from (f"{end}_{name}" for end in ("source", "sink") for name in flat.END_FIELDS)
        for prefix, names in (("market", flat.MARKET_FIELDS), ("seg", flat.SEGMENT_FIELDS)):
            yield from (
                f"{prefix}{n}_{name}" for n in range(1, self._rows[prefix] + 1) for name in names
            )

    def _bound_rows(self, prefix: str, names: tuple[str, ...]) -> list[list[forms.BoundField]]:
        return [
            [self[f"{prefix}{n}_{name}"] for name in names]
            for n in range(1, self._rows[prefix] + 1)
        ]


def initial_from(draft: TagDraft) -> dict[str, Any]:
    initial: dict[str, Any] = {"sc": draft.sc, "type": draft.type, "trade_date": draft.trade_date}
    for hour in markettime.hours(draft.trade_date):
        slots = [draft.slots[slot] for slot in markettime.slots_of_hour(draft.trade_date, hour)]
        for part, kind in enumerate(("energy", "transmission")):
            texts = [exact.plain(mw[part]) if mw else "-" for mw in slots]
            initial[f"{kind}{hour}"] = (
                " ".join(texts) if len(set(texts)) > 1 else texts[0].strip("-")
            )
    return initial | draft.cells


def _cell(field: Any, label: str, **options: Any) -> forms.Field:
    attributes = {"aria-label": label, "autocomplete": "off", "spellcheck": "false"}
    made: forms.Field = field(
        label=label, required=False, widget=forms.TextInput(attributes), **options
    )
    return made
