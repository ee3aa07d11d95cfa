"""Put sign-ins and changes of credentials in the audit log, and keep keys out of Django's."""

import logging
import re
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


def _hide_password_key(record: logging.LogRecord) -> bool:
    """Django logs the path of a request that fails, and a link's path is its secret."""
    message, count = re.subn(r"(/password/reset/key/)\S+", r"\1...", record.getMessage())
    if count:
        record.msg, record.args = message, ()
    return True


def connect() -> None:
    for name in ("django.request", "django.security.csrf"):
        logging.getLogger(name).addFilter(_hide_password_key)
    for signal, action in _ACTIONS.items():
        signal.connect(partial(_record, action), weak=False, dispatch_uid=action)
