from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from portal.files.errors import FileError
from portal.imports import kinds, operations
from portal.imports.folders import load_paths
from portal.imports.models import Upload
from portal.jobs.models import Job
from portal.jobs.operations import perform, retry
from portal.masterfile.models import CisosysPoint, Resource, SchedulingCoordinator
from portal.registrations.models import Request
from tagging.models import Award, Tag, Verdict
from tests import cast
from tests.cast import BOLT_IMPORT, IMPORT, award, drain, load, xlsx, zipped
from tests.conftest import Api, browser_for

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


def test_a_schedulers_resources_become_requests(users):
    rows = "resource_id,sc,intertie,direction,kind,start_date\n" + "".join(
        f"NEW_{n},ACME,MEAD,import,static,2026-08-01\n" for n in range(3)
    )
    with pytest.raises(FileError, match=f"row 3, column resource_id: {BOLT_IMPORT} is taken"):
        load(rows.replace("NEW_1", BOLT_IMPORT), actor=users.scheduler)
    assert not Request.objects.exists()

    load(rows, rows, actor=users.scheduler)
    assert Request.objects.filter(status="submitted").count() == 3
    assert not Resource.objects.filter(resource_id="NEW_0").exists()
    assert [notice.subject for notice in users.rep.notices.all()] == [
        "ACME submitted 3 requests from a file"
    ]


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_every_template_loads(users, tmp_path, extension):
    client = browser_for(users.admin)
    for kind in kinds.kinds_for(users.admin):
        content = client.get(f"/imports/templates/{kind.slug}/?format={extension}").getvalue()
        (tmp_path / f"{kind.slug}.{extension}").write_bytes(content)
    (tmp_path / "solar.csv").write_text(
        "resource_id,sc,intertie,direction,kind,start_date\nACME_SOLAR_DYN,ACME,MALIN,import,dynamic,2027-01-01\n"
    )
    outcomes = list(load_paths([tmp_path]))
    assert [outcome.problems for outcome in outcomes if outcome.problems] == []
    assert {name for outcome in outcomes for name in outcome.tallies} == {
        k.name for k in kinds.kinds_for(None)
    }
    assert Verdict.objects.current().values_list("verdict", "findings").get() == ("approved", [])


def load_folder(folder, **files):
    outcomes = load_paths([cast.write(folder, files)])
    return sorted(Path(outcome.name).name for outcome in outcomes if outcome.problems)


DELTA = "sc,name,pse_codes\nDELT,Delta,DELT01\n"
DELTAS_RESOURCE = (
    "resource_id,sc,intertie,direction,kind,start_date\nDELT_I,DELT,CRAG,import,static,2026-01-01\n"
)


def test_the_later_name_wins_whatever_the_layout(market, tmp_path):
    hourly = "node,market,trade_date,hour_ending,lmp\nCRAG_NODE,DAM,2026-07-15,1,10\n"
    assert not load_folder(tmp_path, a=hourly, b=cast.prices(rtd=None, fmm=None, dam=99)[:1])
    assert [row["lmp"] for row in cast.export("prices")] == ["99"]


def test_other_files_load_between_the_parts_of_a_zip(market, tmp_path):
    files = {"a": [award("DELT_I", hasp_mw=10)], "c": DELTAS_RESOURCE}
    assert not load_folder(tmp_path, **files, b=zipped(s=DELTA, w=[award("DELT_I", hasp_mw=99)]))
    assert {row["award_mw"] for row in cast.export("matches")} == {"99"}


def test_a_zip_that_fails_in_a_later_part_leaves_nothing(market, tmp_path):
    files = {"a": [award(hasp_mw=10)], "c": DELTAS_RESOURCE}
    refused = load_folder(tmp_path, **files, b=zipped(s=DELTA, w=[award(hasp_mw="x")]))
    assert refused == ["b", "c"]
    assert not SchedulingCoordinator.objects.filter(pk="DELT").exists()
    assert {row["award_mw"] for row in cast.export("matches")} == {"10"}


@pytest.mark.parametrize(
    ("uses", "stored"), [(["source"], "source"), (["both"], "both"), (["source", "sink"], "both")]
)
def test_a_cisosys_points_use_can_be_corrected(market, uses, stored):
    row = {"sc": "ACME", "pse": "ACME01", "point": "CISOSYS.NP15", "start_date": "2026-01-01"}
    assert load([row | {"use": use} for use in uses]).tallies["CISOSYS points"].corrected == 1
    assert CisosysPoint.objects.current().get().use == stored


FLAT = f"""tag_id,sc,trade_date,hour_ending,energy_mw,source_ba,source_pse,source_point,sink_ba,sink_pse,sink_point,seg1_tsp,seg1_mo,seg1_por,seg1_pod,seg1_se,seg1_product,seg1_oasis,seg1_caiso_contract,seg1_caiso_product,seg1_caiso_res_id
T1,ACME,7/15/2026,10,100, PACW ,ACME01,GEN,CISO,ACME01,NP15,CISO,CISO,CRAG,NP15,CISO,7-F,{IMPORT},NONE,ENGY,{IMPORT}
T1,ACME,7/15/2026,11,100,,,,,,,,,,,,,,,,
T1,ACME,7/15/2026,13,60,,,,,,,,,,,,,,,,
"""


def test_a_correction_that_takes_a_resource_from_its_sc_says_so(market):
    moved = load(cast.REFERENCE["resources.csv"].replace(",CRUX,", ",BOLT,"))
    assert moved.notes == ["moved CRUX_MEAD_I from CRUX to BOLT, for 2026-01-01 onward"]


@pytest.mark.parametrize("column", [{"intertie": "MEAD"}, {"direction": "export"}])
def test_a_transaction_id_has_one_place_on_a_day_whatever_the_files(market, column):
    [name] = column
    first, second = (award(cast.TRANSACTION, hour, hasp_mw=5) for hour in (10, 11))
    with pytest.raises(FileError, match=f"row 3, column {name}: .* as in row 2 for that day"):
        load([first, second | column])
    load([first, second])
    for rows in ([first | column], [second | column], [first | column | {"hour_ending": 12}]):
        with pytest.raises(FileError, match=f"row 2, column {name}: .* other awards of 2026-07-15"):
            load(rows)
    assert load([first | column, second | column]).tallies["awards"].corrected == 8


def test_a_flat_table_of_tags(market, clock):
    load(FLAT)
    row = Verdict.objects.get()
    assert row.verdict == "approved"
    assert [(b.start, b.stop, b.energy_mw, b.transmission_mw) for b in row.tag.value.blocks] == [
        (cast.at("9"), cast.at("11"), 100, 100),
        (cast.at("12"), cast.at("13"), 60, 60),
    ]
    clock.move_to(cast.at("12"))
    assert load(FLAT).tallies["tags"].unchanged == 1


def test_check_tags_reads_the_tags_of_a_workbook_and_no_other_kind(market, clock, tmp_path, capsys):
    rows = [line.split(",") for line in FLAT.splitlines()]
    cast.write(tmp_path, {"tags": xlsx(Notes=[["From the desk"]], Tags=rows), "scs": DELTA})
    call_command("check_tags", tmp_path / "tags")
    assert capsys.readouterr().out.startswith("T1: approved")
    with pytest.raises(CommandError, match="it holds SCs; expected tags"):
        call_command("check_tags", tmp_path / "scs")


def test_market_data_in_a_table_is_never_tidied(market):
    load(FLAT.replace("ENGY", "ENGY "))
    [finding] = Verdict.objects.get().findings
    assert finding["message"] == "CAISO_PRODUCT is 'ENGY ' with a trailing space."


def test_an_unreadable_tag_names_its_field(market):
    broken = cast.edited(cast.tag(), profile__0__energy_mw="lots")
    with pytest.raises(
        FileError, match=r"tag 2 \('TAG_\w+'\), field profile\[1\].energy_mw: found 'lots'"
    ):
        load([cast.tag(tag_id="FINE"), broken])
    assert not Tag.objects.exists()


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
