from importlib import import_module

import pytest
from django.apps import apps

from portal.feeds.models import Arrival
from portal.feeds.tasks import report_overdue
from portal.imports.loading import load_file
from tests import cast
from tests.cast import BOLT_IMPORT, at, award, load, tag
from tests.helpers.clients import Api


@pytest.fixture
def admin(users):
    return Api(users.admin)


def arrivals(user):
    return {row["feed"]: row["arrived_at"] for row in Api(user).every("feeds")}


def subjects(user):
    return [notice.subject for notice in user.notices.order_by("pk")]


def test_an_sc_sees_when_its_own_data_last_arrived(users, clock):
    load([award(hasp_mw=100)], cast.prices())
    clock.move_to(at("8"))
    load([award(BOLT_IMPORT, hasp_mw=100)], [tag(BOLT_IMPORT)])
    seven = "2026-07-15T14:00:00Z"
    assert arrivals(users.scheduler) == {"awards": seven, "tags": None, "prices": seven}


@pytest.mark.parametrize(
    ("feed", "file"),
    [("awards", [award(hasp_mw=100)]), ("tags", [tag()]), ("prices", cast.prices())],
)
def test_a_file_that_changes_nothing_has_still_arrived(users, clock, feed, file):
    load(file)
    clock.move_to(at("8"))
    load(file)
    assert arrivals(users.scheduler)[feed] == "2026-07-15T15:00:00Z"


def test_a_tag_from_the_portal_is_an_arrival_but_a_preview_is_not(users, tmp_path):
    path = cast.write(tmp_path, {"a.csv": [award(hasp_mw=100)]}) / "a.csv"
    load_file(path, name=path.name, actor=None, is_preview=True)
    Api(users.scheduler).post("tags", tag(), 201)
    assert [feed for feed, when in arrivals(users.scheduler).items() if when] == ["tags"]


def test_each_silence_gets_one_notice(users, admin, clock):
    admin.post("feed-expectations", {"feed": "awards", "sc": "ACME", "minutes": 75}, 201)
    load([award(hasp_mw=100)])
    for now, notices in (("8:15", 0), ("8:16", 1), ("9", 1)):
        clock.move_to(at(now))
        report_overdue()
        assert subjects(users.scheduler) == ["ACME's awards are overdue"] * notices
    load([award(hasp_mw=100)])
    clock.move_to(at("10:16"))
    report_overdue()
    assert subjects(users.admin) == ["Awards are overdue"] * 2
    assert subjects(users.outsider) == []


def test_a_feed_that_never_came_is_overdue_unless_its_sc_is_excused(users, admin, clock):
    admin.post("feed-expectations", {"feed": "tags", "minutes": 30}, 201)
    admin.post("feed-expectations", {"feed": "tags", "sc": "BOLT", "minutes": 0}, 201)
    clock.move_to(at("7:31"))
    report_overdue()
    assert [row["sc"] for row in admin.every("feeds") if row["is_overdue"]] == ["ACME", "CRUX"]
    assert "None has ever arrived" in users.scheduler.notices.get().body


def test_prices_have_no_sc(admin):
    assert "sc" in admin.post(
        "feed-expectations", {"feed": "prices", "sc": "ACME", "minutes": 5}, 400
    )


def test_an_upgrade_finds_when_stored_data_arrived(users, clock):
    load([award(hasp_mw=100)], cast.prices())
    clock.move_to(at("8"))
    load([tag()])
    noted = arrivals(users.scheduler)
    Arrival.objects.all().delete()
    import_module("settlements.migrations.0002_earlier_arrivals").note_earlier_arrivals(apps, None)
    assert arrivals(users.scheduler) == noted
