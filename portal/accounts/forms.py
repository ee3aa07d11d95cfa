"""Forms for inviting and editing users, and for making an API token."""

from typing import Any

from django import forms
from django.conf import settings

from portal.accounts.roles import MARKET_WIDE, Role
from portal.masterfile.models import SchedulingCoordinator
from portal.web.forms import Form


class UserForm(Form):
    name = forms.CharField(max_length=150, required=False)
    role = forms.ChoiceField(choices=Role, initial=Role.SCHEDULER)
    scs = forms.MultipleChoiceField(
        label="SCs",
        required=False,
        choices=lambda: [
            (sc.code, f"{sc.code}, {sc.name}") for sc in SchedulingCoordinator.objects.all()
        ],
        widget=forms.CheckboxSelectMultiple,
        help_text="The scheduling coordinators (SCs) that the user works for or, as a client "
        "representative, is assigned. Dispatchers and administrators see every SC.",
    )
    requires_totp = forms.BooleanField(label="Must use an authenticator app", required=False)
    requires_sso = forms.BooleanField(
        label="Must use single sign-on",
        required=False,
        help_text="Ticking this signs the user out, and no password then works for them.",
    )
    is_active = forms.BooleanField(
        label="May sign in",
        required=False,
        initial=True,
        help_text="Changing this ends the user's sessions, API tokens and invitations for good.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if not (settings.OIDC_URL or self.initial.get("requires_sso")):
            del self.fields["requires_sso"]


class InvitationForm(UserForm):
    email = forms.EmailField(label="E-mail", max_length=254)
    is_active = None  # type: ignore[assignment]

    field_order = ["email"]

    def clean(self) -> dict[str, Any]:
        role = self.cleaned_data.get("role")
        if role and role not in MARKET_WIDE and self.cleaned_data.get("scs") == []:
            has_scs = SchedulingCoordinator.objects.exists()
            remedy = "Tick at least one." if has_scs else "There are none yet, so add one first."
            why = f"A {Role(role).label.lower()} sees nothing without an SC."
            self.add_error("scs", f"{why} {remedy}")
        return self.cleaned_data


class TokenForm(Form):
    name = forms.CharField(max_length=100, help_text="What will use it, such as a script's name.")
    days = forms.IntegerField(
        label="Days until it expires",
        min_value=1,
        max_value=3650,
        initial=90,
        required=False,
        help_text="Leave it blank for a token that lasts until it is revoked.",
    )
