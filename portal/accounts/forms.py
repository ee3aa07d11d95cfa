from django import forms

from portal.accounts.roles import Role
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
        help_text="Those that the user works for or, as a client representative, is assigned. "
        "Dispatchers and administrators see every SC.",
    )
    requires_totp = forms.BooleanField(label="Must use an authenticator app", required=False)
    is_active = forms.BooleanField(label="May sign in", required=False, initial=True)


class InvitationForm(UserForm):
    email = forms.EmailField(label="E-mail", max_length=254)
    is_active = None  # type: ignore[assignment]

    field_order = ["email"]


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
