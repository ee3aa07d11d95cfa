"""Who may do what. Pages and the API both ask this table."""

from enum import StrEnum, auto

from django.db import models


class Role(models.TextChoices):
    VIEWER = "viewer", "Viewer"
    SCHEDULER = "scheduler", "Scheduler"
    CLIENT_REP = "client_rep", "Client representative"
    DISPATCHER = "dispatcher", "Dispatcher"
    ADMIN = "admin", "Administrator"


class Right(StrEnum):
    READ_TAGS = auto()
    READ_CHARGES = auto()
    READ_REGISTRATIONS = auto()
    SUBMIT_REQUESTS = auto()
    DECIDE_REQUESTS = auto()
    START_RUNS = auto()
    ADMINISTER = auto()


_READ = {Right.READ_TAGS, Right.READ_CHARGES, Right.READ_REGISTRATIONS}

RIGHTS: dict[str, set[Right]] = {
    Role.VIEWER: _READ,
    # A scheduler starts runs only for SCs that supply their own data.
    Role.SCHEDULER: _READ | {Right.SUBMIT_REQUESTS, Right.START_RUNS},
    Role.CLIENT_REP: _READ | {Right.DECIDE_REQUESTS},
    Role.DISPATCHER: {Right.READ_TAGS},
    Role.ADMIN: _READ | {Right.START_RUNS, Right.ADMINISTER},
}

MARKET_WIDE = {Role.DISPATCHER, Role.ADMIN}
