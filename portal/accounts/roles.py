"""Who may do what. Pages and the API both ask this table."""

from enum import StrEnum, auto

from django.db import models


class Role(models.TextChoices):
    """A user's job. Viewers and schedulers work for an SC, and the others for the market."""

    VIEWER = "viewer", "Viewer"
    SCHEDULER = "scheduler", "Scheduler"
    CLIENT_REP = "client_rep", "Client representative"
    DISPATCHER = "dispatcher", "Dispatcher"
    ADMIN = "admin", "Administrator"


class Right(StrEnum):
    """Something that a page or an endpoint needs its user to be allowed to do."""

    SIGNED_IN = auto()
    READ_TAGS = auto()
    READ_CHARGES = auto()
    READ_REGISTRATIONS = auto()
    ENTER_REQUESTS = auto()  # Without the right to submit it, a request awaits confirmation.
    SUBMIT_REQUESTS = auto()
    DECIDE_REQUESTS = auto()
    COMMENT = auto()
    SCHEDULE = auto()
    ANSWER_ADS = auto()
    DISPATCH = auto()
    RECONCILE = auto()
    IMPORT_FILES = auto()
    START_RUNS = auto()
    ADMINISTER = auto()


_READ = {Right.SIGNED_IN, Right.READ_TAGS, Right.READ_CHARGES, Right.READ_REGISTRATIONS}

RIGHTS: dict[str, set[Right]] = {
    Role.VIEWER: _READ,
    Role.SCHEDULER: {
        *_READ,
        Right.ENTER_REQUESTS,
        Right.SUBMIT_REQUESTS,
        Right.COMMENT,
        Right.SCHEDULE,
        Right.ANSWER_ADS,
        Right.RECONCILE,
        Right.IMPORT_FILES,
        Right.START_RUNS,  # Only for SCs that supply their own data.
    },
    Role.CLIENT_REP: {*_READ, Right.ENTER_REQUESTS, Right.DECIDE_REQUESTS, Right.COMMENT},
    Role.DISPATCHER: {Right.SIGNED_IN, Right.READ_TAGS, Right.ANSWER_ADS, Right.DISPATCH},
    Role.ADMIN: {*_READ, Right.IMPORT_FILES, Right.START_RUNS, Right.ADMINISTER},
}

# These roles see every SC, and so have none of their own.
MARKET_WIDE = {Role.DISPATCHER, Role.ADMIN}
