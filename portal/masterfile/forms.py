from typing import Any

from django import forms

from portal.masterfile.kinds import KINDS
from portal.web.forms import CodesField, DateField, Form, MegawattsField, SearchFilter


class RecordFilter(SearchFilter):
    kind = forms.ChoiceField(
        choices=[(k.slug, k.title) for k in KINDS.values()], initial="resource"
    )
    on = DateField(label="As of trade date", required=False)

    by_sc = True
    field_order = ["kind", "on"]


class ReferenceForm(Form):
    """Its code is typed once, and never changes."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["code"].disabled = "code" in self.initial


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
