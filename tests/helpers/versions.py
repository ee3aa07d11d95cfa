"""Tags that were stored under the first version of the rule book."""

from contextlib import contextmanager
from datetime import timedelta
from unittest import mock

import pytest

from portal.db.setup import started
from tagging.models import Verdict
from tagging.rules import versions
from tests import cast
from tests.cast import DAY, EXPORT, at, award, block, edited, load, tag

TOMORROW = DAY + timedelta(days=1)


def conflicting(tag_id, **values):
    """Version 1 approves it, and version 2 zeroes it."""
    return edited(tag(tag_id=tag_id, **values), segments__1__oasis=EXPORT)


@contextmanager
def first_release():
    with mock.patch.object(versions, "CURRENT", 1):
        yield


def verdicts():
    return {row.tag.tag_id: (row.verdict, row.rule_book) for row in Verdict.objects.current()}


@pytest.fixture
def upgraded(users, clock):
    """Tags of the first release, which is upgraded at noon."""
    with first_release():
        load(
            [award(hasp_mw=100)],
            [
                conflicting("PAST"),
                conflicting("ENDS_AT_NOON", mw=0, profile=[block(0, "11", "12")]),
                conflicting("LONG", profile=[block(0, "0", "30")]),
                conflicting("TOMORROW", day=TOMORROW),
            ],
            cast.prices(),
        )
        cast.settle()
    assert set(verdicts().values()) == {("approved", 1)}
    clock.move_to(at("12"))
    started.send(None)
