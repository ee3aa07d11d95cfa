import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.files.errors import FileError
from portal.imports import operations
from portal.imports.models import Upload
from portal.jobs.models import Job
from portal.jobs.operations import perform, retry
from portal.masterfile.models import SchedulingCoordinator
from tagging.models import Award, Tag, Verdict
from tests import cast
from tests.cast import BOLT_IMPORT, IMPORT, award, drain, load
from tests.helpers.clients import Api, browser_for
from tests.helpers.uploads import FLAT

VENDOR = f"Participant,Deal,Day,Period,Strategy,Cleared\nACME,{IMPORT},7/15/2026,10,self_block,80\n"
COLUMNS = {
    "Participant": "sc",
    "Deal": "market_id",
    "Day": "trade_date",
    "Period": "hour_ending",
    "Strategy": "bid_option",
    "Cleared": "hasp_mw",
}


def send(api, content):
    file = SimpleUploadedFile("desk.csv", cast.as_file(content))
    pk = api.client.post("/api/v1/imports/", {"file": file}).json()["id"]
    drain()
    return api.get(f"imports/{pk}")


def supply_own_data(sc="ACME"):
    SchedulingCoordinator.objects.filter(pk=sc).update(supplies_own_data=True)


def test_a_preview_stores_nothing_until_it_is_confirmed(users):
    api = Api(users.admin)
    upload = send(api, [award(hasp_mw=80)])
    assert (upload["state"], upload["tallies"]) == (
        "ready",
        {"awards": {"added": 4, "corrected": 0, "unchanged": 0}},
    )
    assert not Award.objects.exists()

    api.post(f"imports/{upload['id']}/confirm", status=202)
    api.post(f"imports/{upload['id']}/confirm", status=400)
    drain()
    assert api.get(f"imports/{upload['id']}")["state"] == "loaded"
    assert Award.objects.count() == 1
    original = api.get(f"imports/{upload['id']}/original")
    assert original.getvalue() == cast.as_file([award(hasp_mw=80)])


def test_row_errors_can_be_downloaded(users):
    upload = send(Api(users.admin), [award(hasp_mw="x"), award(hour_ending=11, hasp_mw="y")])
    text = (
        browser_for(users.admin)
        .get(f"/imports/{upload['id']}/?export=problems")
        .getvalue()
        .decode()
    )
    assert [line[:6] for line in text.splitlines()[1:]] == ['"row 2', '"row 3']


def test_a_vendors_headers_are_mapped_once_for_one_sc(users):
    supply_own_data()
    supply_own_data("BOLT")
    api = Api(users.scheduler)
    upload = send(api, VENDOR)
    assert (upload["state"], upload["headers"]) == ("refused", list(COLUMNS))

    api.post(f"imports/{upload['id']}/map", {"kind": "awards", "columns": COLUMNS}, 202)
    drain()
    assert api.get(f"imports/{upload['id']}")["state"] == "ready"
    assert send(api, VENDOR.replace(",10,", ",11,"))["state"] == "ready"
    assert send(Api(users.outsider), VENDOR.replace("ACME", "BOLT"))["state"] == "refused"


def test_what_a_scheduler_may_load(users):
    with pytest.raises(FileError, match="prices, which only an administrator may load"):
        load(cast.prices(), actor=users.scheduler)
    with pytest.raises(FileError, match="supplying its own data"):
        load([award(hasp_mw=1)], actor=users.scheduler)
    with pytest.raises(FileError, match="cannot bring its own state"):
        load([cast.tag(changes=[cast.change("curtailment", 0)])], actor=users.scheduler)
    load([cast.tag()], actor=users.scheduler)
    assert Tag.objects.get().value.submitted_at == cast.at("7")

    supply_own_data()
    load([award(hasp_mw=1)], [cast.tag()], actor=users.scheduler)
    assert Tag.objects.current().get().value.submitted_at == cast.at("-10")
    for theirs in ([award(BOLT_IMPORT, hasp_mw=1)], [cast.tag(BOLT_IMPORT)]):
        with pytest.raises(FileError, match="expected one of your SCs"):
            load(theirs, actor=users.scheduler)


def test_an_upload_whose_job_keeps_failing_is_not_left_waiting(users, monkeypatch):
    monkeypatch.setattr(operations, "_load", lambda upload: 1 / 0)
    upload = Upload.objects.get(pk=send(Api(users.admin), "x")["id"])
    perform(upload.job_id)
    perform(upload.job_id)
    upload.refresh_from_db()
    assert upload.state == "refused"

    monkeypatch.undo()
    retry(Job.objects.all())
    perform(upload.job_id)
    upload.refresh_from_db()
    assert "match no kind of file" in upload.problems[0]


def test_a_load_is_what_was_previewed_at_the_time_that_it_was_confirmed(users, clock):
    api = Api(users.scheduler)
    first, second = (send(api, FLAT.replace("energy_mw", "Vol")) for _ in range(2))
    api.post(f"imports/{first['id']}/map", {"kind": "tags", "columns": {"Vol": "energy_mw"}}, 202)
    drain()
    api.post(f"imports/{second['id']}/map", {"kind": "tags", "columns": {"Vol": ""}}, 202)
    clock.move_to(cast.at("8:40"))
    api.post(f"imports/{first['id']}/confirm", status=202)
    clock.move_to(cast.at("8:41"))
    drain()
    assert Verdict.objects.get().verdict == "approved"
