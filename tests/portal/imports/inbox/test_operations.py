import os

import pytest

from portal.files.options import Options
from portal.imports import saved
from portal.imports.inbox import folder
from portal.imports.models import Upload
from portal.masterfile.models import SchedulingCoordinator
from portal.revisions.models import Revision
from tagging.models import Tag
from tests import cast
from tests.cast import BOLT_IMPORT, IMPORT, at, award, awarded, tag
from tests.helpers.clients import Api, browser_for

pytestmark = pytest.mark.usefixtures("users")

AWARDS = cast.as_file([award(hour_ending=hour, hasp_mw=100) for hour in (10, 11)])
BOTH_HOURS = {10: 100, 11: 100}


class Crash(BaseException):
    """Nothing catches it, as nothing catches the end of a process."""


def crash(*args, **kwargs):
    raise Crash


def test_a_name_that_comes_every_hour_is_kept_every_time(inbox):
    for mw in range(1, 7):
        inbox.put("hasp.csv", [award(hasp_mw=mw)])
        inbox.wait()
        assert awarded("hasp_mw") == {10: mw}
    assert inbox.files() == [*(f"loaded/hasp-{n}.csv" for n in range(2, 7)), "loaded/hasp.csv"]


def test_a_refused_file_gets_its_reasons_and_a_notice(inbox, users):
    inbox.put("bad.csv", [award(hasp_mw="lots")])
    inbox.put("good.csv", AWARDS)
    inbox.wait()
    assert inbox.files() == ["loaded/good.csv", "refused/bad.csv", "refused/bad.csv.reasons.txt"]
    reasons = (inbox.folder / "refused/bad.csv.reasons.txt").read_text()
    assert all(part in reasons for part in ("bad.csv", "row 2", "hasp_mw", "'lots'"))
    notice = users.admin.notices.get()
    assert notice.subject == "inbox/bad.csv was refused"
    assert "put it in inbox again" in browser_for(users.admin).get(notice.link).text
    assert not users.scheduler.notices.exists()


def test_a_refused_file_that_is_moved_back_is_tried_again(inbox):
    inbox.put("ACME/a.csv", AWARDS)
    inbox.wait()
    SchedulingCoordinator.objects.update(supplies_own_data=True)
    (inbox.folder / "ACME/refused/a.csv").rename(inbox.folder / "ACME/a.csv")
    inbox.wait()
    assert awarded("hasp_mw") == BOTH_HOURS


def test_an_scs_folder_loads_as_its_scheduler(inbox, users):
    inbox.put("ACME/tags.json", [tag()])
    inbox.wait()
    assert Tag.objects.get().value.submitted_at == at("7")  # The server's time, not the file's.
    assert [row["inbox_path"] for row in Api(users.scheduler).every("imports")] == [
        "ACME/tags.json"
    ]
    assert Api(users.outsider).every("imports") == []
    assert all("@" in user["email"] for user in Api(users.admin).every("users"))


@pytest.mark.parametrize(
    "content", [AWARDS, [tag(BOLT_IMPORT)], cast.prices(), cast.REFERENCE["scs.csv"]], ids=range(4)
)
def test_an_scs_folder_refuses_what_its_scheduler_could_not_load(inbox, users, content):
    revisions = Revision.objects.count()
    inbox.put("ACME/file", content)
    inbox.wait()
    assert inbox.files() == ["ACME/refused/file", "ACME/refused/file.reasons.txt"]
    assert Revision.objects.count() == revisions
    assert [user.notices.count() for user in (users.scheduler, users.admin, users.outsider)] == [
        1,
        1,
        0,
    ]


@pytest.mark.parametrize("place", ["acme", "NOBODY", "ACME/BOLT"])
def test_a_folder_of_no_known_name_loads_nothing(inbox, place):
    inbox.put(f"{place}/a.csv", AWARDS)
    inbox.wait()
    assert "its folder is named" in Upload.objects.get(state="refused").problems[0]


@pytest.mark.parametrize(
    ("place", "sc", "name"),
    [
        ("", "", "inbox"),
        ("vendor/", "", "vendor"),
        ("ACME/", "ACME", "inbox"),
        ("ACME/vendor/", "ACME", "vendor"),
    ],
)
def test_a_folder_can_have_saved_settings(inbox, place, sc, name):
    SchedulingCoordinator.objects.update(supplies_own_data=True)
    options = Options(values={"sc": "ACME", "bid_option": "self_block"}, columns={"Qty": "hasp_mw"})
    saved.save(name, options, sc=sc, actor=None)
    inbox.put(f"{place}a.csv", f"market_id,trade_date,hour_ending,Qty\n{IMPORT},2026-07-15,10,75\n")
    inbox.wait()
    assert awarded("hasp_mw") == {10: 75}


@pytest.mark.parametrize(
    "step",
    [
        "portal.imports.inbox.operations._in_order",
        "portal.imports.loading.load_file",
        "portal.revisions.operations._finish",
        "portal.imports.inbox.folder.put_away",
    ],
)
def test_a_crash_at_any_step_neither_loses_nor_doubles_a_file(inbox, monkeypatch, step):
    inbox.put("a.csv", AWARDS)
    with monkeypatch.context() as patch, pytest.raises(Crash):  # noqa: PT012
        patch.setattr(step, crash)
        inbox.wait()
    inbox.restart()
    inbox.wait()
    assert awarded("hasp_mw") == BOTH_HOURS
    assert inbox.files() == ["loaded/a.csv"]
    assert Upload.objects.get().tallies["awards"]["added"] == 8


def test_a_file_that_cannot_be_moved_does_not_undo_a_later_correction(inbox, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(folder, "put_away", lambda *args, **kwargs: os.close(-1))
        inbox.put("a.csv", [award(hasp_mw=1)])
        inbox.wait()
        cast.load([award(hasp_mw=2)])
        inbox.restart()
        inbox.wait()
    inbox.wait(11)
    assert (awarded("hasp_mw"), inbox.files()) == ({10: 2}, ["loaded/a.csv"])


def test_a_file_that_brings_tieline_down_every_time_is_refused(inbox, monkeypatch):
    monkeypatch.setattr("portal.imports.loading.load_file", crash)
    inbox.put("a.csv", AWARDS)
    for _ in range(5):
        with pytest.raises(Crash):
            inbox.wait()
        inbox.restart()
    inbox.wait()
    assert "5 times" in (inbox.folder / "refused/a.csv.reasons.txt").read_text()
