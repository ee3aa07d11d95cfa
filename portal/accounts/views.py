"""A user's own account, and the administrator's pages of users."""

from datetime import timedelta
from typing import Any

from allauth.mfa.models import Authenticator
from django.conf import settings
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef, Q
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone

from portal.accounts import operations
from portal.accounts.forms import InvitationForm, TokenForm, UserForm
from portal.accounts.models import ApiToken, SignInPolicy, User
from portal.accounts.roles import Right
from portal.masterfile.models import SchedulingCoordinator
from portal.web import pages
from portal.web.access import PageRequest, action, page
from portal.web.buttons import button
from portal.web.forms import SearchFilter
from portal.web.tables import Col, Table


@page(Right.SIGNED_IN, writes=Right.SIGNED_IN)
def account(request: PageRequest) -> HttpResponseBase:
    """The user's own page. A new token is shown in this answer alone, so it does not redirect."""
    form = TokenForm(request.POST or None)
    secret = ""
    if form.is_valid():
        name, days = form.cleaned_data["name"], form.cleaned_data["days"]
        expires_at = timezone.now() + timedelta(days) if days else None
        _, secret = operations.create_token(
            request.user, actor=request.user, name=name, expires_at=expires_at
        )
        form = TokenForm()

    def revoke(token: ApiToken) -> str:
        url = reverse("revoke_token", args=[token.pk])
        return button(request, "Revoke", url) if token.state == "active" else ""

    columns = [
        Col("name"),
        Col("expires_at", "Expires", lambda token: token.expires_at or "never"),
        Col("state", style="status"),
        Col("", "Action", revoke),
    ]
    tokens = list(request.user.tokens.all())
    table = Table(request, tokens, columns, "You have no tokens.", exports={})
    return pages.show(request, "portal/account.html", form=form, secret=secret, table=table)


@action(Right.SIGNED_IN)
def revoke_token(request: PageRequest, pk: int) -> HttpResponseBase:
    token = get_object_or_404(request.user.tokens, pk=pk)
    operations.revoke_token(token, actor=request.user)
    messages.success(request, f"The token {token} is revoked.")
    return redirect("account")


@page(Right.ADMINISTER)
def users(request: PageRequest) -> HttpResponseBase:
    filters = SearchFilter(request)
    has_totp = Exists(
        Authenticator.objects.filter(user=OuterRef("pk"), type=Authenticator.Type.TOTP)
    )
    people = User.objects.filter(is_person=True).prefetch_related("scs").annotate(has_totp=has_totp)
    if text := filters.get("q"):
        has_text = Q(email__icontains=text) | Q(name__icontains=text) | Q(scs=text)
        people = people.filter(has_text).distinct()
    columns = [
        Col("email", "E-mail", link=lambda user: reverse("manage:user", args=[user.pk])),
        Col("name"),
        Col("role", value=User.get_role_display),
        Col("scs", "SCs", value=_scs, order_by=_scs),
        Col("authenticator", value=_totp_state, order_by=_totp_state),
        Col("last_login", "Last sign-in"),
        Col(
            "state",
            value=lambda user: "active" if user.is_active else "disabled",
            style="status",
            order_by="-is_active",
        ),
    ]
    if settings.OIDC_URL:
        # With no name it is not exported, so the export keeps its columns.
        columns.append(Col("", "Single sign-on", _sso_state))
    table = Table(request, people, columns, empty="There are no users. Invite one.")
    context = {"filters": filters, "is_sso_required": SignInPolicy.new_users_require_sso()}
    return pages.listing(request, "portal/users.html", table, title="Users", **context)


def _sso_state(user: User) -> str:
    return "required" if user.requires_sso else "optional"


def _scs(user: User) -> str:
    return " ".join(user.sc_codes)


def _totp_state(user: Any) -> str:
    if user.has_totp:
        return "set up"
    return "required, not set up" if user.requires_totp else "none"


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def invite(request: PageRequest) -> HttpResponseBase:
    initial = {"requires_sso": SignInPolicy.new_users_require_sso()}
    form = InvitationForm(request.POST or None, initial=initial)
    if form.is_valid():
        try:
            invited = operations.add_user(actor=request.user, **form.cleaned_data)
        except ValidationError as error:
            pages.add_errors(form, error)
        else:
            return _after_inviting(request, invited, reverse("manage:users"))
    has_scs = SchedulingCoordinator.objects.exists()
    return pages.show(
        request, "account/invite.html", title="Invite a user", form=form, has_scs=has_scs
    )


def _after_inviting(request: PageRequest, invited: User, next_url: str) -> HttpResponseBase:
    """The link is in this answer alone. A message would keep it in a cookie or the session."""
    if link := operations.link_to_hand_over(invited):
        days = settings.PASSWORD_RESET_TIMEOUT // 86400
        context = {"invited": invited, "link": link, "days": days, "next_url": next_url}
        return pages.show(request, "account/invited.html", title="Pass this link on", **context)
    messages.success(request, f"An invitation is on its way to {invited}.")
    return redirect(next_url)


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def user(request: PageRequest, pk: int) -> HttpResponseBase:
    subject = get_object_or_404(User, pk=pk, is_person=True)

    def save(**values: Any) -> str:
        operations.change_user(subject, actor=request.user, **values)
        messages.success(request, f"{subject} is saved.")
        return reverse("manage:users")

    initial = vars(subject) | {"scs": list(subject.scs.values_list("pk", flat=True))}
    form = UserForm(request.POST or None, initial=initial)
    return pages.form(request, form, save, "portal/user.html", title=subject.email, subject=subject)


@action(Right.ADMINISTER)
def reinvite(request: PageRequest, pk: int) -> HttpResponseBase:
    invited = get_object_or_404(User, pk=pk, is_person=True)
    user_url = reverse("manage:user", args=[pk])
    if invited.lacks_an_sc:
        messages.error(request, f"{invited} would see nothing without an SC. Tick one and save.")
        return redirect(user_url)
    try:
        operations.invite(invited, actor=request.user)
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
        return redirect(user_url)
    return _after_inviting(request, invited, user_url)


@action(Right.ADMINISTER)
def reset_totp(request: PageRequest, pk: int) -> HttpResponseBase:
    operations.reset_totp(get_object_or_404(User, pk=pk, is_person=True), actor=request.user)
    messages.success(request, "The authenticator is removed, so a new one can be set up.")
    return redirect("manage:user", pk)


@action(Right.ADMINISTER)
def require_totp(request: PageRequest) -> HttpResponseBase:
    operations.require_totp_of_everyone(actor=request.user)
    messages.success(request, "Every present user must now use an authenticator app.")
    return redirect("manage:users")


@action(Right.ADMINISTER)
def require_sso(request: PageRequest) -> HttpResponseBase:
    try:
        operations.require_sso_of_everyone(actor=request.user)
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    else:
        messages.success(request, "Everyone must now use single sign-on.")
    return redirect("manage:users")


@action(Right.ADMINISTER)
def allow_passwords(request: PageRequest) -> HttpResponseBase:
    operations.require_sso_of_everyone(actor=request.user, required=False)
    messages.success(request, "Everyone may now use a password.")
    return redirect("manage:users")
