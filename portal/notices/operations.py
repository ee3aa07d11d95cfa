"""Choose whom to tell, and tell them in the portal, by mail and through an SC's channels."""

from collections.abc import Iterable
from typing import Any

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse

from portal.accounts.models import User
from portal.accounts.roles import Role
from portal.jobs.models import Job
from portal.notices import channels, mail
from portal.notices.models import Channel, Notice


def schedulers_of(sc: str) -> QuerySet[User]:
    return User.objects.filter(scs=sc, role=Role.SCHEDULER, is_active=True)


def staff_of(sc: str) -> QuerySet[User]:
    """Its schedulers, and the viewers who are its analysts."""
    return User.objects.filter(scs=sc, role__in=[Role.SCHEDULER, Role.VIEWER], is_active=True)


def scs_that_listen() -> set[str]:
    """The SCs that have a scheduler or a channel to warn."""
    schedulers = User.objects.filter(role=Role.SCHEDULER, is_active=True, scs__isnull=False)
    return {
        *schedulers.values_list("scs", flat=True),
        *Channel.objects.values_list("sc", flat=True),
    }


def representatives_of(sc: str) -> QuerySet[User]:
    return User.objects.filter(scs=sc, role=Role.CLIENT_REP, is_active=True)


def administrators() -> QuerySet[User]:
    return User.objects.filter(role=Role.ADMIN, is_active=True)


def notify(
    users: Iterable[User],
    *,
    subject: str,
    body: str = "",
    link: str = "",
    once: str = "",
    by_mail: bool = True,
) -> None:
    """Give each user a notice, and send it by mail too unless told not to.

    With ``once``, a user who already has a notice with that key gets no other.
    """
    values = {"subject": subject, "body": body, "link": link}
    for user in users:
        # This saves a transaction for each notice that was given before. Excluding the blank key
        # lets the database use the unique index, which leaves those out.
        if once and Notice.objects.filter(user=user, once=once).exclude(once="").exists():
            continue
        with transaction.atomic(savepoint=False):
            if once:
                _, is_new = Notice.objects.get_or_create(user=user, once=once, defaults=values)
            else:
                Notice.objects.create(user=user, **values)
                is_new = True
            if is_new and by_mail:
                text = f"{subject}\n\n{body}\n\n{settings.PUBLIC_URL}{link}\n"
                mail.send_later([user.email], subject=f"[Tieline] {subject}", body=text)


@transaction.atomic(savepoint=False)
def warn(sc: str, *, subject: str, body: str, link: str) -> None:
    """Tell an SC's schedulers, and each of its channels."""
    notify(schedulers_of(sc), subject=subject, body=body, link=link)
    channels.send_later(sc, subject=subject, body=f"{body}\n{settings.PUBLIC_URL}{link}")


def mark_read(user: User) -> None:
    user.notices.filter(is_read=False).update(is_read=True)


def report_failure(job: Job, **kwargs: Any) -> None:
    """Receives ``gave_up``. A batch gives one notice, and mail that fails sends no more mail."""
    is_mail = job.handler.startswith(mail.__name__)
    if is_mail:
        subject = "E-mail cannot be sent"
        page = "manage:jobs"
        once = f"failed mail {job.due_at:%F}"
    elif job.handler.startswith(channels.__name__):
        subject = "A warning did not reach its channel"
        page = "manage:channels"
        once = f"failed channel {job.arguments['channel_id']} {job.due_at:%F}"
    else:
        subject = f"A job keeps failing: {job.key}"
        page = "manage:jobs"
        once = f"failed {job.batch or job.key}"
    notify(
        administrators(),
        subject=subject,
        body=job.error,
        link=reverse(page),
        once=once,
        by_mail=not is_mail,
    )
