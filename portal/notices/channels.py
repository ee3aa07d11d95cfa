"""Send an SC's warnings to chat, a pager or a webhook, through Apprise."""

from typing import TYPE_CHECKING
from uuid import uuid4

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.db import locks
from portal.jobs import operations as jobs
from portal.jobs.lanes import Lane
from portal.masterfile.queries import own_sc
from portal.notices.models import Channel

if TYPE_CHECKING:
    from apprise import Apprise

_SECONDS_TO_DELIVER = 20


class DeliveryError(Exception):
    """The channel did not take the message."""


def add(*, actor: User, sc: str, name: str, url: str) -> Channel:
    """Add a channel for an SC, if Apprise reads its URL as exactly one service."""
    sender = _sender(url)
    if len(sender) != 1:
        expected = "one Apprise URL, such as jsons://host/path for a webhook"
        raise ValidationError({"url": f"Expected {expected}."})
    sc = own_sc(actor, sc)
    service = str(sender[0].service_name)
    with locks.exclusive("channels"):
        if Channel.objects.filter(sc=sc, name=name).exists():
            raise ValidationError({"name": f"{sc} already has a channel with this name."})
        after = {"service": service}
        audit.record(actor=actor, action="channel.add", subject=name, sc=sc, after=after)
        return Channel.objects.create(sc_id=sc, name=name, url=url, service=service)


@transaction.atomic
def remove(channel: Channel, *, actor: User) -> None:
    before = {"service": channel.service}
    audit.record(
        actor=actor, action="channel.remove", subject=channel, sc=channel.sc_id, before=before
    )
    channel.delete()


def send_test(channel: Channel) -> None:
    """Send it at once, as the administrator is waiting to see whether it arrives."""
    body = f"Tieline will send {channel.sc_id}'s warnings here."
    try:
        _send(channel, subject="A test from Tieline", body=body)
    except DeliveryError as error:
        raise ValidationError(f"The test did not reach {channel}. {error}") from error


def send_later(sc: str, *, subject: str, body: str) -> None:
    """Queue a warning for each of an SC's channels. One that fails is retried alone."""
    message = {"subject": " ".join(subject.split()), "body": body}
    work = {
        f"warning to {sc}'s channel {name} {uuid4()}": message | {"channel_id": pk}
        for pk, name in Channel.objects.filter(sc=sc).values_list("pk", "name")
    }
    jobs.enqueue(deliver, work, lane=Lane.CHANNELS)


def deliver(*, channel_id: int, subject: str, body: str) -> None:
    """The job that sends one warning, unless its channel has been removed meanwhile."""
    if channel := Channel.objects.filter(pk=channel_id).first():
        _send(channel, subject=subject, body=body)


def _send(channel: Channel, *, subject: str, body: str) -> None:
    # As plain text, Apprise escapes whatever the service would read as markup.
    result = _sender(channel.url).notify(
        title=subject,
        body=body,
        notify_type="warning",
        body_format="text",
        timeout=_SECONDS_TO_DELIVER,
    )
    error = ""
    if not result:
        error = " ".join(entry.message for entry in result.logs())[:500] or "It did not answer."
    channel.tried_at, channel.error = timezone.now(), error
    Channel.objects.filter(pk=channel.pk).update(tried_at=channel.tried_at, error=error)
    if error:
        raise DeliveryError(error)


def _sender(url: str) -> "Apprise":
    from apprise import Apprise  # It is slow to import, and most commands send nothing.

    return Apprise(url)
