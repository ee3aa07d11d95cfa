"""E-mail goes out through jobs, so that a slow server holds up nobody and a failure is retried."""

from collections.abc import Iterable
from uuid import uuid4

from django.conf import settings
from django.core.mail import send_mail

from portal.jobs import operations as jobs
from portal.jobs.lanes import Lane

_PREFIX = "[Tieline] "
_REACH_NOBODY = {
    f"django.core.mail.backends.{name}.EmailBackend" for name in ("filebased", "console", "dummy")
}


def has_server() -> bool:
    """Whether mail leaves this machine."""
    return settings.EMAIL_BACKEND not in _REACH_NOBODY


def send_later(addresses: Iterable[str], *, subject: str, body: str) -> None:
    """Queue a message for each address. They are sent once the caller's transaction commits."""
    subject = _PREFIX + subject.removeprefix(_PREFIX)
    message = {"subject": " ".join(subject.split())[:200], "body": body}
    work = {f"mail to {to} {uuid4()}": message | {"to": to} for to in addresses}
    jobs.enqueue(deliver, work, lane=Lane.MAIL)


def deliver(*, to: str, subject: str, body: str) -> None:
    send_mail(subject, body, None, [to])
