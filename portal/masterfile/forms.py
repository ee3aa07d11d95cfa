"""The Master File's filters, and the administrator's forms for SCs, interties and rights."""

from typing import Any

from django import forms
from django.utils import timezone

from portal import markettime
from portal.masterfile.kinds import KINDS
from portal.masterfile.reference import Edit
from portal.web.forms import CodesField, DateField, Form, MegawattsField, SearchFilter

_ABOUT_DATES = ("start_date", "corrects_the_past")


class RecordFilter(SearchFilter):
    kind = forms.ChoiceField(
        choices=[(kind.slug, kind.title) for kind in KINDS.values()], initial="resource"
    )
    on = DateField(label="As of trade date", required=False)

    by_sc = True
    field_order = ["kind", "on"]
    narrowing = ("sc", "q", "on")


class ReferenceForm(Form):
    """What the forms of SCs and interties share.

    The code is typed once, and never changes. An edit holds from a trade date, unless the
    administrator says that it corrects the past too.
    """

    start_date = DateField(
        label="From trade date",
        required=False,
        help_text="Earlier days stay as they are. Blank is today.",
    )
    corrects_the_past = forms.BooleanField(
        label="Correct the past too",
        required=False,
        help_text="For a value that was always wrong. You see the effect before it is saved.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.today = markettime.trade_date(timezone.now())
        self.is_new = "code" not in self.initial
        self.fields["code"].disabled = not self.is_new
        self.order_fields([name for name in self.fields if name not in _ABOUT_DATES])
        if self.is_new:
            del self.fields["corrects_the_past"]
            self.fields["start_date"].help_text = "Blank is all dates."

    def edit(self) -> Edit:
        """The edit as entered. It omits unchanged values, so that they keep their own dates."""
        values = {}
        for name, value in self.cleaned_data.items():
            if name == "code" or name in _ABOUT_DATES:
                continue
            if self.is_new or value != self.initial[name]:
                values[name] = value
        if self.cleaned_data.get("corrects_the_past"):
            return Edit(values)
        start_date = self.cleaned_data["start_date"]
        if not start_date and not self.is_new:
            start_date = self.today
        return Edit(values, start_date)


class ScForm(ReferenceForm):
    code = forms.CharField(label="SC ID", max_length=100)
    name = forms.CharField(max_length=200)
    pse_codes = CodesField(label="PSE codes")
    supplies_own_data = forms.BooleanField(
        label="Supplies its own data",
        required=False,
        help_text="Its schedulers may load its awards and tag history, and start its runs.",
    )


class IntertieForm(ReferenceForm):
    code = forms.CharField(label="Intertie", max_length=100)
    tag_point = forms.CharField(max_length=100, help_text="Its POR or POD on a tag.")
    adjacent_bas = CodesField(label="Adjacent BAs")
    zone = forms.CharField(max_length=100)
    price_node = forms.CharField(max_length=100, help_text="As OASIS names it.")
    import_limit_mw = MegawattsField(label="Import limit, MW", required=False)
    export_limit_mw = MegawattsField(label="Export limit, MW", required=False)


class RightForm(Form):
    por = forms.CharField(label="POR", max_length=100)
    pod = forms.CharField(label="POD", max_length=100)
