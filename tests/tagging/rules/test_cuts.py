"""An SC's change that raises MW which a dispatcher adjusted down goes to review."""

import pytest

from tagging.models import Tag
from tests import cast
from tests.cast import at, award, block, change, load, tag
from tests.helpers.clients import Api

APPLIED, HELD = 200, 202


def span(start="9", stop="10"):
    return {"start": at(start).isoformat(), "stop": at(stop).isoformat()}


def path(action):
    return f"tags/{Tag.objects.current().get().pk}/{action}"


@pytest.fixture
def adjust(users):
    """A tag of 100 MW for HE10 and HE11, whose HE10 a dispatcher has adjusted to 50."""
    load([award(hasp_mw=100)], [tag(profile=[block(100, "9", "11")])])
    cut = span() | {"kind": "adjustment", "energy_mw": 50, "reason": "Relief"}
    Api(users.dispatcher).post(path("direct"), cut)
    api = Api(users.scheduler)
    return lambda status, when=None, **mw: api.post(path("adjust"), (when or span()) | mw, status)


@pytest.mark.parametrize("when", [span(), span("9:45", "11")])
def test_a_raise_waits_however_early_it_is(adjust, users, when):
    assert adjust(HELD, when, energy_mw=51)["needs_dispatcher"]
    assert cast.delivered() == {10: 50, 11: 100}


def test_other_changes_apply_at_once(adjust):
    adjust(APPLIED, energy_mw=30)
    adjust(APPLIED, energy_mw=50)  # Its own cut is its own to undo.
    adjust(APPLIED, transmission_mw=120)
    adjust(APPLIED, span("10", "11"), energy_mw=90)
    adjust(HELD, energy_mw=60)


def test_once_a_dispatcher_approves_the_raise_the_cut_is_over(adjust, users):
    adjust(HELD, energy_mw=80)
    Api(users.dispatcher).post(path("review"), {"approve": True})
    adjust(APPLIED, energy_mw=100)


@pytest.mark.parametrize(("by", "status"), [("CISO", HELD), ("ACME01", APPLIED)])
def test_a_files_adjustment_is_a_dispatchers_if_ciso_made_it(users, by, status):
    load([tag(changes=[change("adjustment", 50, made="6", by=by)])])
    Api(users.scheduler).post(path("adjust"), span() | {"energy_mw": 100}, status)
