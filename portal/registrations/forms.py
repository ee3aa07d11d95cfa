"""Forms for making a request, acting on one, and editing the holidays."""

from datetime import date
from typing import Any

from django import forms
from django.utils import timezone

from portal import markettime
from portal.accounts.models import User
from portal.masterfile import kinds, records
from portal.masterfile.queries import master_file, sc_codes
from portal.registrations.models import Request
from portal.registrations.proposals import RequestAction
from portal.web.forms import DateField, Form, SearchFilter, choices


class RequestForm(Form):
    """The fields of one kind of record. The checks themselves are the operation's."""

    def __init__(
        self,
        *args: Any,
        user: User,
        kind: kinds.RecordKind,
        action: str,
        sc: str = "",
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        available = _fields(kind, [sc] if sc else sc_codes(user))
        names = list(dict.fromkeys(["sc", *(column.name for column in kind.layout.columns)]))
        if action == RequestAction.CHANGE:
            names = [name for name in names if name not in ("sc", kind.record.id_field())]
            available["start_date"].help_text = "The change holds from this date."
            available["end_date"].help_text = "The record ends then. The old values do not return."
        if action == RequestAction.RETIRE:
            names = ["end_date"]
            available["end_date"] = DateField(
                label="Last trade date", help_text="The day before its first date cancels it."
            )
        self.fields = {name: available[name] for name in [*names, "reason", "ticket"]}


def _fields(kind: kinds.RecordKind, scs: list[str]) -> dict[str, forms.Field]:
    """Every field that any request may have, with the choices that these SCs have."""
    registered = master_file()
    is_alternate = kind is kinds.ALTERNATE
    ties = choices(sorted(registered.ties), blank="Choose")
    if is_alternate:
        resource_field: forms.Field = forms.ChoiceField(
            label="Resource",
            choices=choices(_dynamic_resources(registered, scs), blank="Choose"),
            help_text="Only a dynamic or pseudo-tie resource can move.",
        )
    else:
        resource_field = forms.CharField(
            label="Resource ID", max_length=100, help_text="No spaces or quotes."
        )
    return {
        # With several SCs none is preselected, as a slip would show one SC's plans to another.
        "sc": forms.ChoiceField(
            label="SC", choices=choices(scs, blank="Choose" if len(scs) > 1 else "")
        ),
        "resource_id": resource_field,
        "crn": forms.CharField(label="CRN", max_length=100),
        "type": forms.ChoiceField(choices=choices(records.CRN_TYPES)),
        "intertie": forms.ChoiceField(choices=ties),
        "alternate_intertie": forms.ChoiceField(choices=ties),
        "direction": forms.ChoiceField(choices=choices(records.Direction)),
        "kind": forms.ChoiceField(choices=choices(records.ResourceKind)),
        "limit_mw": forms.DecimalField(label="Limit, MW", max_digits=15, decimal_places=9),
        "pse": forms.ChoiceField(label="PSE code", choices=choices(_pse_codes(registered, scs))),
        "point": forms.ChoiceField(choices=choices(records.CISOSYS_POINTS)),
        "use": forms.ChoiceField(choices=choices(records.POINT_USES)),
        "start_date": DateField(label="First trade date"),
        "end_date": DateField(
            label="Last trade date",
            required=False,
            help_text="Without one, going back needs its own notice." if is_alternate else "",
        ),
        "reason": forms.CharField(
            max_length=2000, required=False, widget=forms.Textarea({"rows": 2})
        ),
        "ticket": forms.CharField(label="CIDI ticket", max_length=50, required=False),
    }


def _dynamic_resources(registered: records.MasterFile, scs: list[str]) -> list[str]:
    names = set()
    for sc in scs:
        for resource in registered.of(sc, records.Resource):
            if resource.is_dynamic:
                names.add(resource.name)
    return sorted(names)


def _pse_codes(registered: records.MasterFile, scs: list[str]) -> list[str]:
    """The codes that the SCs have today, and those that they will have after every change."""
    today = markettime.trade_date(timezone.now())
    codes: set[str] = set()
    for sc in scs:
        codes.update(registered.pse_codes_on(today, sc), registered.pse_codes_on(date.max, sc))
    return sorted(codes)


class StepForm(Form):
    """The buttons on a request's page. ``version`` is that of the request as it was shown."""

    step = forms.ChoiceField(
        choices=choices(["confirmed", "approved", "returned", "rejected", "withdrawn", "commented"])
    )
    version = forms.IntegerField(required=False)
    comment = forms.CharField(max_length=2000, required=False, widget=forms.Textarea({"rows": 2}))


class RequestFilter(SearchFilter):
    status = forms.ChoiceField(choices=[("", "All"), *Request.Status.choices], required=False)

    by_sc = True
    narrowing = ("sc", "q", "status")


class HolidayForm(Form):
    day = DateField(label="Date")
    name = forms.CharField(
        max_length=100, required=False, help_text="Blank makes it a working day."
    )
