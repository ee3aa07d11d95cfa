"""Forms for sending files, and for saying how one is to be read."""

from typing import Any

from django import forms

from portal.accounts.models import User
from portal.files import wide
from portal.files.cells import loosely
from portal.files.layouts import HeaderMap, Layout
from portal.files.options import ROW_MINUTES, Numbering, Options
from portal.imports import choices as offered
from portal.imports import kinds, queries
from portal.imports.models import SavedSettings, Upload
from portal.masterfile.queries import sc_codes
from portal.web.forms import Form, choices

_AS_IT_SAYS = "As the file says"
_UNDECIDED = "*"  # No column has this name.
_NUMBERINGS = {
    Numbering.ENDING: "Hour ending, as OASIS: no HE3 in spring, and HE25 in autumn",
    Numbering.SEQUENCE: "In sequence: 1 to 23 in spring, and 1 to 25 in autumn",
    Numbering.BEGINNING: "Hour beginning: 0 to 23",
}


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class _FilesField(forms.FileField):
    widget = _FilesInput

    def clean(self, data: Any, initial: Any = None) -> Any:
        """An empty file among several is kept, to be refused by its name."""
        if len(data) > 1:
            return data
        return [super().clean(data[0] if data else None, initial)]


class UploadForm(Form):
    """Files to send. It asks for an SC or for saved settings only if there is a choice."""

    file = _FilesField(
        label="Files",
        help_text="CSV, TSV, xlsx, JSON, XML or a zip. Choose one or several, or drop them here.",
    )
    sc = forms.ChoiceField(label="SC", help_text="Whose remembered headers and settings to use.")
    using = forms.ChoiceField(label="Saved settings", required=False)

    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        scs = [] if user.is_admin else sc_codes(user)
        if len(scs) > 1:
            self.offer("sc", choices(scs))
        else:
            del self.fields["sc"]
        # The administrators' settings are saved under a blank SC.
        saved = SavedSettings.objects.filter(sc__in=[""] if user.is_admin else scs)
        if names := sorted(set(saved.values_list("name", flat=True))):
            self.offer("using", choices(names, blank="None"))
        else:
            del self.fields["using"]


class _HeadersForm(Form):
    """A choice of column for each of the file's headers."""

    headers: list[str]

    def add_headers(self, headers: list[str], layout: Layout, chosen: HeaderMap) -> None:
        self.headers = headers
        meanings = [
            (_UNDECIDED, "Tieline decides"),
            *choices(offered.column_names(layout), blank="Ignore it"),
        ]
        for number, header in enumerate(headers):
            if not wide.is_hour(header):
                initial = chosen.get(loosely(header), _UNDECIDED)
                self.fields[f"header{number}"] = forms.ChoiceField(
                    label=header, choices=meanings, required=False, initial=initial
                )

    def columns(self) -> dict[str, str]:
        return {header: name for header, name in self._choices().items() if name != _UNDECIDED}

    def undecided(self) -> list[str]:
        return [header for header, name in self._choices().items() if name == _UNDECIDED]

    def _choices(self) -> dict[str, str]:
        return {
            header: self.cleaned_data[f"header{number}"]
            for number, header in enumerate(self.headers)
            if f"header{number}" in self.cleaned_data
        }


class MappingForm(_HeadersForm):
    """Which column each header is, to be remembered for later files of that kind."""

    def __init__(
        self, *args: Any, headers: list[str], layout: Layout, remembered: HeaderMap, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.guesses = []
        chosen = {}
        for header in headers:
            name = loosely(header)
            guess = remembered.get(name, _column_known_as(name, layout))
            self.guesses.append(guess)
            if guess:
                chosen[name] = guess
        self.add_headers(headers, layout, {**chosen, **remembered})


def _column_known_as(name: str, layout: Layout) -> str:
    for column in layout.columns:
        if name in column.names:
            return column.name
    return ""


class SettingsForm(_HeadersForm):
    """What one file lacks or leaves open."""

    VALUES = ("sc", "bid_option", offered.MARKET, "trade_date")

    kind = forms.ChoiceField(label="Kind of table")
    sc = forms.ChoiceField(label="SC", help_text="For rows that name none.")
    bid_option = forms.ChoiceField(help_text="For awards that give none.")
    market = forms.ChoiceField(help_text='Whose MW a column such as "MW" or "RT Award" holds.')
    trade_date = forms.CharField(
        widget=forms.TextInput({"type": "date"}), help_text="For rows that give none."
    )
    hours = forms.ChoiceField(
        label="Hour numbering", choices=[("", _AS_IT_SAYS), *_NUMBERINGS.items()]
    )
    zone = forms.CharField(label="Time zone", help_text="If not Pacific: UTC or MST, say.")
    minutes = forms.TypedChoiceField(
        label="Minutes in a row",
        choices=choices(map(str, ROW_MINUTES), blank=_AS_IT_SAYS),
        coerce=int,
        help_text="For rows that give a start and no end.",
    )

    def __init__(self, *args: Any, upload: Upload, user: User, **kwargs: Any) -> None:
        self.earlier = upload.given
        allowed_kinds = kinds.kinds_for(user)
        layout = queries.likeliest_kind(upload, allowed_kinds).layout
        assert layout is not None
        initial = {**self.earlier.values, **self.earlier.stored()}
        initial["market"] = offered.market_named(initial.get("market", ""), allowed_kinds)
        super().__init__(*args, initial=initial, **kwargs)

        tables = [(kind.slug, kind.name.capitalize()) for kind in allowed_kinds if kind.layout]
        self.offer("kind", [("", "Tieline decides"), *tables])
        self.offer("sc", choices(sc_codes(user), blank=_AS_IT_SAYS))
        bid_options = offered.values_of("bid_option", allowed_kinds)
        self.offer("bid_option", choices(bid_options, blank=_AS_IT_SAYS))
        self.offer("market", choices(offered.markets(allowed_kinds), blank=_AS_IT_SAYS))
        chosen = {loosely(header): name for header, name in self.earlier.columns.items()}
        self.add_headers(upload.headers, layout, chosen)
        for name, field in self.fields.items():
            field.required = False
            if name.startswith("header"):
                field.label = f'The column "{field.label}"'
        self.fields["save_as"] = forms.CharField(
            label="Save as", required=False, help_text="A name, to use these settings again."
        )

    def options(self) -> Options:
        """The options as entered. Those for which the form has no field stay as they were."""
        typed = self.cleaned_data
        values = {**self.earlier.values, **{name: typed[name] for name in self.VALUES}}
        shown_headers = {loosely(header) for header in self._choices()}
        other_columns = {
            header: name
            for header, name in self.earlier.columns.items()
            if loosely(header) not in shown_headers
        }
        return Options(
            kind=typed["kind"],
            values={name: value for name, value in values.items() if value},
            columns=other_columns | self.columns(),
            hours=typed["hours"],
            zone=typed["zone"],
            minutes=typed["minutes"] or 0,
        )
