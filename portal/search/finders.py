"""What a package supplies so that its records can be found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from django.conf import settings
from django.utils.module_loading import import_string

from portal.accounts.models import User
from portal.accounts.roles import Right

MOST_HITS = 20  # This many results of each kind are shown.


class Link(NamedTuple):
    title: str
    url: str


@dataclass(frozen=True, kw_only=True)
class Hit:
    """One result: a record's name, whose it is, its dates, and where to read more."""

    name: str
    sc: str
    about: str
    first_date: date
    last_date: date | None  # None if it has no end.
    url: str
    is_exact: bool
    links: Sequence[Link] = ()


@dataclass(frozen=True, kw_only=True)
class Finder:
    """A kind of result. ``settings.TIELINE_FINDERS`` lists them in the order of the page.

    ``find`` is given text that is not blank. It returns what the user may see, with exact matches
    first, and more than ``MOST_HITS`` if there are more.
    """

    slug: str
    title: str
    noun: str  # One of them, as it reads within a sentence.
    right: Right
    find: Callable[[User, str], list[Hit]]


def finders_for(user: User) -> list[Finder]:
    every_finder: list[Finder] = [import_string(name) for name in settings.TIELINE_FINDERS]
    return [finder for finder in every_finder if user.may(finder.right)]
