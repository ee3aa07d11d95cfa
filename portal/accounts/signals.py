"""Put sign-ins and changes of credentials in the audit log."""

from functools import partial
from typing import Any

from allauth.account import signals as account
from allauth.mfa import signals as mfa

from portal.accounts.models import User
from portal.audit import operations as audit

_ACTIONS = {
    account.user_logged_in: "user.sign-in",
    account.password_changed: "user.password",
    account.password_set: "user.password",
    account.password_reset: "user.password",
    mfa.authenticator_added: "user.add-second-factor",
    mfa.authenticator_removed: "user.remove-second-factor",
}


def _record(action: str, user: User, **kwargs: Any) -> None:
    audit.record(actor=user, action=action, subject=user)


def connect() -> None:
    for signal, action in _ACTIONS.items():
        signal.connect(partial(_record, action), weak=False, dispatch_uid=action)
