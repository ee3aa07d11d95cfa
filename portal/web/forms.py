"""Form fields and bases that every page shares."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django import forms
from django.forms.renderers import TemplatesSetting
from django.utils import timezone

from portal import exact, labels, markettime
from portal.files import cells, times
from portal.web import addresses, terms
from portal.web.access import PageRequest


class BoundField(forms.BoundField):
    """A field whose label is in the trade's words, and explains its abbreviations."""

    def __init__(self, form: forms.BaseForm, field: forms.Field, name: str) -> None:
        super().__init__(form, field, name)
        if field.label is None:
            self.label = labels.of_field(name)

    def label_tag(self, contents: str | None = None, *args: Any, **kwargs: Any) -> Any:
        # A form that maps a file's headers is labelled with them, and they are the user's words.
        if contents is None and self.label not in getattr(self.form, "headers", ()):
            contents = terms.in_label(str(self.label))
        return super().label_tag(contents, *args, **kwargs)


class Renderer(TemplatesSetting):
    """Draws every form with the portal's own templates."""

    bound_field_class = BoundField
    form_template_name = "page/fields.html"
    field_template_name = "page/field.html"


class Form(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""

    def offer(self, name: str, options: Iterable[tuple[Any, str]]) -> None:
        """Set a choice field's options."""
        field = self.fields[name]
        assert isinstance(field, forms.ChoiceField)
        field.choices = list(options)


def choices(values: Iterable[str], *, blank: str = "") -> list[tuple[str, str]]:
    """Options that are their own labels. ``blank`` labels an empty one, which comes first."""
    options = [(str(value), str(value)) for value in values]
    return [("", blank), *options] if blank else options


class _CellField(forms.CharField):
    """A field that accepts what a cell of a file would, with the same messages."""

    parse: Any

    def to_python(self, value: Any) -> Any:
        text = super().to_python(value)
        try:
            return type(self).parse(text, cells.Style()) if text else None
        except ValueError as expected:
            raise forms.ValidationError(f"Expected {expected}.") from expected


class DateField(_CellField):
    widget = forms.TextInput({"type": "date"})
    parse = times.day


class MegawattsField(_CellField):
    widget = forms.TextInput({"inputmode": "decimal", "size": 8})
    parse = cells.megawatts

    def prepare_value(self, value: Any) -> Any:
        return exact.plain(value) if isinstance(value, Decimal) else value


class CodesField(_CellField):
    parse = cells.identifiers

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(help_text="Separated by spaces.", **kwargs)

    def prepare_value(self, value: Any) -> Any:
        return " ".join(value) if isinstance(value, list) else value


class MonthField(_CellField):
    widget = forms.TextInput({"type": "month", "placeholder": "2026-07"})

    @staticmethod
    def parse(cell: str, style: cells.Style) -> date:
        try:
            return times.day(f"{cell}-01", style)
        except ValueError:
            raise ValueError("a month such as 2026-07") from None

    def prepare_value(self, value: Any) -> Any:
        return f"{value:%Y-%m}" if isinstance(value, date) else value


class Filter(Form):
    """A page's filters, which live in its address. One that is absent or wrong has a default."""

    by_sc = False  # Whether to offer a choice of SC, to a user who has several.
    needs_sc = False  # Whether the page shows one SC at a time.
    narrowing: tuple[str, ...] = ("sc", "q")  # The fields that hide rows unless they are blank.

    def __init__(self, request: PageRequest, **defaults: Any) -> None:
        self.request = request
        self.scs = request.user.visible_sc_codes() if self.by_sc or self.needs_sc else []
        self.defaults = {name: field.initial for name, field in self.base_fields.items()} | defaults
        self.defaults["sc"] = self.scs[0] if self.needs_sc and self.scs else ""

        # The form is bound to its defaults with the address laid over them, so that it shows both.
        data = {
            name: field.prepare_value(self.defaults[name])
            for name, field in self.base_fields.items()
        }
        data["sc"] = self.defaults["sc"]
        super().__init__(data | request.GET.dict(), auto_id="filter_%s")

        if len(self.scs) > 1:
            options = choices(self.scs, blank="" if self.needs_sc else "All")
            self.fields = {"sc": forms.ChoiceField(label="SC", choices=options), **self.fields}
        for field in self.fields.values():
            field.required = False
        self.is_valid()  # This fills ``cleaned_data`` with those that are valid.

    def get(self, name: str) -> Any:
        """A filter's value, or its default if it is absent or wrong, or else a blank."""
        value = self.cleaned_data.get(name)
        if value in (None, ""):
            value = self.defaults.get(name)
        return "" if value is None else value

    @property
    def clearing_url(self) -> str:
        """The same page with no row hidden, or blank if none is."""
        in_use = [name for name in self.narrowing if self.get(name) and not self.defaults.get(name)]
        return addresses.from_first_pages(self.request, dict.fromkeys(in_use)) if in_use else ""

    @property
    def sorts(self) -> dict[str, str]:
        """The order of the page's tables, which outlasts a change of filters."""
        asked = addresses.sorts(self.request)
        return {name: order for name, order in asked.items() if name not in self.fields}


class SearchFilter(Filter):
    q = forms.CharField(label="Search", max_length=100, widget=forms.TextInput({"type": "search"}))


class Neighbours(NamedTuple):
    before: str
    after: str


class DayFilter(Filter):
    date = DateField(label="Trade date")

    def __init__(self, request: PageRequest, **defaults: Any) -> None:
        super().__init__(request, **{"date": markettime.trade_date(timezone.now())} | defaults)

    @property
    def neighbours(self) -> Neighbours:
        """The dates before and after the chosen one, for the links to them."""
        day: date = self.get("date")
        return Neighbours(before=str(day - markettime.DAY), after=str(day + markettime.DAY))
