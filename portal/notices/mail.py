"""E-mail goes out through jobs, so that a slow server holds up nobody and a failure is retried."""

from collections.abc import Iterable
from uuid import uuid4

from django.core.mail import send_mail

from portal.jobs import operations as jobs
from portal.jobs.lanes import Lane

_PREFIX = "[Tieline] "


def send_later(addresses: Iterable[str], *, subject: str, body: str) -> None:
    subject = _PREFIX + subject.removeprefix(_PREFIX)
    message = {"subject": " ".join(subject.split())[:200], "body": body}
    work = {f"mail to {to} {uuid4()}": message | {"to": to} for to in addresses}
    jobs.enqueue(deliver, work, lane=Lane.MAIL)


def deliver(*, to: str, subject: str, body: str) -> None:
    send_mail(subject, body, None, [to])
