"""Add, invite and change users, and make and revoke their API tokens. Each step is audited."""

import secrets
from collections.abc import Collection
from datetime import datetime
from typing import Any

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from django.conf import settings
from django.contrib.auth.hashers import make_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from portal.accounts import links
from portal.accounts.models import ApiToken, SignInPolicy, User
from portal.accounts.models import token_digest as token_digest
from portal.accounts.roles import MARKET_WIDE, Role
from portal.audit import operations as audit
from portal.db import locks
from portal.masterfile.models import SchedulingCoordinator
from portal.notices import mail


def add_user(
    *,
    actor: User | None,
    email: str,
    role: str,
    scs: Collection[str] = (),
    password: str | None = None,
    **details: Any,
) -> User:
    """Add a user. One who is given no password is invited by e-mail."""
    with locks.exclusive("users"):
        if details.get("requires_sso"):
            _require_provider()
        details.setdefault("requires_sso", SignInPolicy.new_users_require_sso())
        user = User(email=email.strip().lower(), role=role, **details)
        user.set_password(password)
        user.full_clean()
        user.save()
        _set_scs(user, scs)
        EmailAddress.objects.create(user=user, email=user.email, primary=True, verified=True)
        audit.record(actor=actor, action="user.add", subject=user, after=_state(user))
        if password is None and user.is_active:
            invite(user, actor=actor)
    return user


def inbox_user(sc: str) -> User:
    """The user who loads the files in an SC's inbox. It has no address and can never sign in."""
    name = f"inbox/{sc}"
    if user := User.objects.filter(email=name).first():
        return user
    with locks.exclusive("users"):
        details = {"role": Role.SCHEDULER, "is_active": False, "is_person": False}
        user, _ = User.objects.get_or_create(
            email=name, defaults=details | {"password": make_password(None)}
        )
        _set_scs(user, [sc])
    return user


def change_user(
    user: User, *, actor: User | None, scs: Collection[str] | None = None, **details: Any
) -> User:
    """Set a user's fields and, if ``scs`` is given, their SCs. Returns the user as saved."""
    with locks.exclusive("users"):
        user = User.objects.get(pk=user.pk)
        before = _state(user)
        for name, value in details.items():
            setattr(user, name, value)
        user.save(update_fields=list(details))
        if user.requires_sso and not before["requires_sso"]:
            _require_provider()
            _end_sessions_and_links(user)
        if user.is_active != before["is_active"]:
            # On the way back in too, as earlier releases ended nothing on the way out.
            _end_sessions_and_links(user)
            for token in user.tokens.filter(revoked_at=None):
                revoke_token(token, actor=actor)
        _set_scs(user, before["scs"] if scs is None else scs)
        was_admin = before["role"] == Role.ADMIN and before["is_active"]
        if was_admin and not User.objects.filter(role=Role.ADMIN, is_active=True).exists():
            raise ValidationError("This is the last administrator. Add another first.")
        if (after := _state(user)) != before:
            audit.record(
                actor=actor, action="user.change", subject=user, before=before, after=after
            )
    return user


@transaction.atomic
def invite(user: User, *, actor: User | None) -> None:
    """Send a user the link to choose a password or, if they must use it, to single sign-on."""
    if not user.is_active:
        raise ValidationError(f"{user} may not sign in. Allow that first.")
    days = settings.PASSWORD_RESET_TIMEOUT // 86400
    step = "Use single sign-on" if user.requires_sso else f"Choose a password within {days} days"
    body = (
        f"You have been given the role {user.get_role_display()} in Tieline.\n\n"
        f"{step}:\n{links.for_invitation(user)}\n"
    )
    mail.send_later([user.email], subject="[Tieline] Your invitation", body=body)
    delivery = "by mail" if mail.has_server() else "by hand, as there is no mail server"
    audit.record(actor=actor, action="user.invite", subject=user, after={"delivery": delivery})


def link_to_hand_over(user: User) -> str | None:
    """An invitation's link, if no mail can bring it. Show it only in the answer to ``invite``."""
    return links.for_invitation(user) if user.is_active and not mail.has_server() else None


@transaction.atomic
def replace_password(user: User, *, actor: User | None, password: str) -> None:
    """Let a user back in with a new password, even one who had to use single sign-on.

    Like any change of password, it ends the user's sessions and links.
    """
    change_user(user, actor=actor, requires_sso=False)
    user.set_password(password)
    user.save(update_fields=["password"])
    audit.record(actor=actor, action="user.password", subject=user)


@transaction.atomic
def reset_totp(user: User, *, actor: User) -> None:
    """Remove the authenticator of a user who has lost both it and the recovery codes."""
    Authenticator.objects.filter(user=user).delete()
    audit.record(actor=actor, action="user.reset-totp", subject=user)


@transaction.atomic
def require_totp_of_everyone(*, actor: User) -> None:
    for user in User.objects.filter(requires_totp=False, is_person=True):
        change_user(user, actor=actor, requires_totp=True)


def require_sso_of_everyone(*, actor: User, required: bool = True) -> None:
    """Require single sign-on of present and new users, or stop requiring it.

    One user can be excepted afterwards, for when the provider is down.
    """
    if required:
        _require_provider()
    with locks.exclusive("users"):
        before = {"requires_sso": SignInPolicy.new_users_require_sso()}
        after = {"requires_sso": required}
        SignInPolicy.objects.update_or_create(pk=1, defaults=after)
        audit.record(
            actor=actor,
            action="user.policy",
            subject="New users",
            before=before,
            after=after,
        )
        for user in User.objects.filter(requires_sso=not required, is_person=True):
            change_user(user, actor=actor, requires_sso=required)


@transaction.atomic
def create_token(
    user: User, *, actor: User | None, name: str, expires_at: datetime | None = None
) -> tuple[ApiToken, str]:
    """Returns the stored token and its secret, which cannot be read again later."""
    if expires_at and expires_at <= timezone.now():
        raise ValidationError("That token would already have expired.")
    secret = f"tl_{secrets.token_urlsafe(32)}"
    token = user.tokens.create(name=name, digest=token_digest(secret), expires_at=expires_at)
    after = {"name": name, "expires_at": expires_at}
    audit.record(actor=actor, action="token.create", subject=user, after=after)
    return token, secret


@transaction.atomic
def revoke_token(token: ApiToken, *, actor: User | None) -> None:
    if ApiToken.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now()):
        audit.record(
            actor=actor, action="token.revoke", subject=token.user, before={"name": token.name}
        )


def _require_provider() -> None:
    if not settings.OIDC_URL:
        raise ValidationError("Single sign-on cannot be required, as TIELINE_OIDC_URL is not set.")


def _end_sessions_and_links(user: User) -> None:
    user.generation += 1
    user.save(update_fields=["generation"])


def _set_scs(user: User, codes: Collection[str]) -> None:
    known = SchedulingCoordinator.objects.filter(pk__in=codes)
    if unknown := set(codes) - {sc.pk for sc in known}:
        raise ValidationError({"scs": f"There is no SC {min(unknown)!r}."})
    user.scs.set([] if user.role in MARKET_WIDE else known)


def _state(user: User) -> dict[str, Any]:
    names = ("name", "role", "is_active", "requires_totp", "requires_sso")
    scs = sorted(user.scs.values_list("pk", flat=True))
    return {name: getattr(user, name) for name in names} | {"scs": scs}
