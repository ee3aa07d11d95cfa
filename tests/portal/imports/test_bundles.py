"""Several files sent at once, and settling what a load touched."""

import errno
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.accounts.operations import add_user
from portal.imports import bundles, operations
from portal.imports.models import Upload
from portal.masterfile.models import SchedulingCoordinator
from settlements.models import Settled
from tagging.models import Award
from tests import cast
from tests.cast import BOLT_IMPORT, DAY, award, awarded, drain, prices, tag
from tests.helpers.clients import Api, browser_for

YESTERDAY, TOMORROW = date(2026, 7, 14), date(2026, 7, 16)


def files(**contents):
    return [SimpleUploadedFile(name, cast.as_file(content)) for name, content in contents.items()]


def send(client, **contents):
    address = client.post("/imports/", {"file": files(**contents)}).url
    drain()
    return address


def confirm(client, address):
    client.post(address)
    drain()
    return client.get(address)


def states():
    return dict(Upload.objects.values_list("name", "state"))


def test_an_empty_installation_takes_its_files_in_any_order(db, clock):
    client = browser_for(add_user(actor=None, email="a@example.com", role="admin", scs=[]))
    day = {"a": [tag(mw=80)], "b": prices(), "c": [award(hasp_mw=120)]}
    address = send(client, **day, **dict(reversed(cast.REFERENCE.items())))
    preview = client.get(address)
    assert set(states().values()) == {"ready"}
    assert not SchedulingCoordinator.objects.exists()
    names = [upload.name for upload in preview.context["table"].shown]
    assert (names[:2], names[-3:]) == (["scs.csv", "interties.csv"], ["c", "a", "b"])

    loaded = confirm(client, address)
    assert set(states().values()) == {"loaded"}
    assert "1 trade date: 2026-07-15" in loaded.text
    client.post(f"/runs/imports/{loaded.context['bundle'].number}/")
    drain()
    assert cast.statement().charge_amount == 5500
    assert set(Settled.objects.values_list("sc", flat=True)) == {"ACME"}


def test_the_later_name_wins_and_a_refused_file_holds_up_no_other(users):
    client = browser_for(users.admin)
    address = send(client, b=[award(hasp_mw=2)], a=[award(hasp_mw=1)], c="junk\n", d="")
    assert "2 of them were refused" in client.get(address).text
    confirm(client, address)
    assert states() == {"a": "loaded", "b": "loaded", "c": "refused", "d": "refused"}
    assert awarded("hasp_mw") == {10: 2}
    assert "have been loaded already" in client.post(address).text


def test_mending_one_files_settings_checks_the_others_again(users):
    client = browser_for(users.admin)
    resources = (
        "resource_id,intertie,direction,kind,start_date\nACME_N,CRAG,import,static,2026-01-01\n"
    )
    address = send(client, resources=resources, awards=[award("ACME_N", hasp_mw=5)])
    assert set(states().values()) == {"refused"}
    options = {"kind": "resource", "values": {"sc": "ACME"}}
    api, unmended = Api(users.admin), Upload.objects.get(name="resources")
    api.post(f"imports/{unmended.pk}/settings", {"options": options}, 202)
    drain()
    assert set(states().values()) == {"ready"}
    assert "Load them together" in str(api.post(f"imports/{unmended.pk}/confirm", status=400))
    confirm(client, address)
    assert awarded("hasp_mw", "ACME_N") == {10: 5}


def test_a_schedulers_files_load_with_a_schedulers_rights(users):
    api = Api(users.scheduler)
    sent = files(own=[tag(day=TOMORROW)], other=[tag(BOLT_IMPORT, day=TOMORROW)], lmps=prices())
    assert api.client.post("/api/v1/imports/", {"file": files(a="a", b="b")}).status_code == 400
    number = api.client.post("/api/v1/import-bundles/", {"file": sent}).json()["id"]
    drain()
    api.post(f"import-bundles/{number}/confirm", status=202)
    drain()
    assert api.get(f"import-bundles/{number}")["state"] == "loaded"
    assert states() == {"own": "loaded", "other": "refused", "lmps": "refused"}
    assert list(cast.verdicts()) == ["TAG_ACME_CRAG_I_F_01"]


def test_a_job_that_starts_again_skips_the_files_that_it_loaded(users, monkeypatch):
    client = browser_for(users.admin)
    address = send(client, a=[award(hasp_mw=1)], b=prices())
    client.post(address)
    outcomes_of = bundles.outcomes_of

    def dies_after_one(uploads, **how):
        outcomes_of([upload for upload in uploads if upload.name == "a"], **how)
        raise SystemExit

    key = Upload.objects.first().job.key
    with monkeypatch.context() as patched, pytest.raises(SystemExit):  # noqa: PT012
        patched.setattr(bundles, "outcomes_of", dies_after_one)
        operations.process_bundle(key=key, is_preview=False)
    cast.load([award(hasp_mw=7)])
    drain()
    assert set(states().values()) == {"loaded"}
    assert awarded("hasp_mw") == {10: 7}


def test_a_preview_says_what_the_files_do_to_a_settled_day(users):
    cast.load([award(hasp_mw=120)], [tag(mw=80)], prices())
    cast.settle()
    client = browser_for(users.admin)
    address = send(client, a=[award(hasp_mw=80)], b=cast.demand(ACME=1))
    assert "Deviation charges fall by $5,500.00" in client.get(address).text


def test_one_click_settles_only_what_was_touched_and_has_begun(users):
    cast.load([award(BOLT_IMPORT, hasp_mw=1), award(trade_date=date(2026, 7, 1), hasp_mw=1)])
    client = browser_for(users.admin)
    awards = [award(trade_date=day, hasp_mw=8) for day in (YESTERDAY, DAY, TOMORROW)]
    page = confirm(client, send(client, awards=awards))
    assert "2 trade dates: 2026-07-14 to 2026-07-15" in page.text
    run = Api(users.admin).post("runs/after-import", {"id": page.context["upload"].pk}, 202)
    drain()
    assert run["total"] == 2 * 3  # Each day under the three built-in rule sets.
    assert set(Settled.objects.values_list("sc", "trade_date")) == {
        ("ACME", YESTERDAY),
        ("ACME", DAY),
    }

    # A price touches every SC that may use it, and a file that changes nothing touches none.
    page = confirm(client, send(client, lmps=prices()))
    client.post(f"/runs/imports/{page.context['upload'].pk}/")
    drain()
    assert (cast.statement().charge_amount, cast.statement("BOLT").line_count) == (1100, 4)
    assert "Settle what it touched" not in confirm(client, send(client, lmps=prices())).text


def test_a_scheduler_who_may_not_start_runs_is_not_offered_one(users):
    client = browser_for(users.scheduler)
    page = confirm(client, send(client, tags=[tag()]))
    assert "Loaded." in page.text
    assert "Settle what it touched" not in page.text


@pytest.mark.parametrize("left", ["ACME", "BOLT"])
def test_leaving_an_sc_takes_away_each_upload_that_could_be_about_it(users, left):
    users.scheduler.scs.add("BOLT")
    [upload] = operations.receive_together(actor=users.scheduler, files=files(t=[tag()]), sc="ACME")
    client, api = browser_for(users.scheduler), Api(users.scheduler)
    assert client.get(f"/imports/{upload.pk}/original/").status_code == 200
    users.scheduler.scs.remove(left)
    for page in ("", "original/", "settings/"):
        assert client.get(f"/imports/{upload.pk}/{page}").status_code == 404
    assert api.get("imports")["results"] == []
    assert browser_for(users.admin).get(f"/imports/{upload.pk}/original/").status_code == 200


def test_a_former_administrator_loses_the_files_sent_as_one(users):
    upload = operations.receive(actor=users.admin, file=files(a=[award(BOLT_IMPORT, hasp_mw=1)])[0])
    users.admin.role = "scheduler"
    users.admin.save()
    users.admin.scs.add("ACME")
    assert browser_for(users.admin).get(f"/imports/{upload.pk}/original/").status_code == 404


def test_a_disk_that_fills_leaves_no_part_of_any_file(users, settings, tmp_path):
    def fills_the_disk():
        yield b"a part"
        raise OSError(errno.ENOSPC, "No space left on device")

    settings.UPLOADS = tmp_path
    sent = files(a=[award(hasp_mw=1)], b=prices())
    sent[1].chunks = fills_the_disk
    with pytest.raises(OSError, match="No space"):
        operations.receive_together(actor=users.admin, files=sent)
    assert (list(tmp_path.iterdir()), Upload.objects.count(), Award.objects.count()) == ([], 0, 0)
