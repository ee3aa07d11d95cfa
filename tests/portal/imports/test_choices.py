"""Giving what a file lacks or leaves open: on the command line, the page and the API."""

import io
import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from portal.imports.models import SavedSettings, Upload
from portal.masterfile.models import SchedulingCoordinator
from tests import cast
from tests.cast import IMPORT, award, awarded, drain
from tests.helpers.clients import Api, browser_for

# It lacks its SC, bid option and market, numbers hours from 0, and has a name of its own for IDs.
BARE = f"Deal,Date,Hour,MW\n{IMPORT},7/15/2026,6,100\n"
FLAGS = [
    *("--sc=ACME", "--bid-option=self_block", "--market=HASP"),
    *("--hours=beginning", "--column=Deal=market_id"),
]
OPTIONS = {
    "values": {"sc": "ACME", "bid_option": "self_block", "market": "HASP"},
    "columns": {"Deal": "market_id"},
    "hours": "beginning",
}


@pytest.fixture
def load(market, tmp_path):
    def run(content, *flags):
        output = io.StringIO()
        call_command(
            "load", cast.write(tmp_path, {"a.csv": content}), *flags, stdout=output, stderr=output
        )
        return output.getvalue()

    return run


def send(client, address, **more):
    file = SimpleUploadedFile("desk.csv", BARE.encode())
    response = client.post(address, {"file": file, **more})
    drain()
    return response


def test_flags_can_be_saved_used_again_and_outranked(load):
    load(BARE, *FLAGS, "--save-as=vendor")
    assert (awarded("hasp_mw"), awarded("bid_option")) == ({7: 100}, {7: "self_block"})
    load(BARE.replace("100", "80"), "--using=vendor", "--market=DA")
    assert (awarded("da_mw"), awarded("hasp_mw")) == ({7: 80}, {7: 100})


def test_a_rows_own_value_outranks_a_flag(load):
    load([award(hasp_mw=1)], "--sc=BOLT", "--bid-option=variable")
    assert awarded("bid_option") == {10: "economic_block"}


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--market=RT", "expected a market such as DA"),
        ("--bid-option=firm", "expected one of self_block"),
        ("--zone=Mars", "expected a time zone"),
        ("--kind=deals", "expected one of scs"),
        ("--column=MW=megawatts", "expected the name of a column"),
        ("--set=colour=red", "expected a value for a column that such a file has"),
        ("--using=vendor", "No settings are saved as 'vendor'"),
        ("--save-as=../x", "letters, digits"),
    ],
)
def test_a_setting_that_could_do_nothing_is_refused(load, flag, message):
    with pytest.raises(CommandError, match=message):
        load([award(hasp_mw=1)], flag)
    assert awarded("hasp_mw") == {}


def test_a_preview_says_what_it_would_overwrite(load):
    load([award(hasp_mw=100)])
    assert "(was 100, now 80)" in load([award(hasp_mw=80)], "--preview")
    assert awarded("hasp_mw") == {10: 100}


def test_the_page_mends_a_refused_file_and_saves_how(users):
    client = browser_for(users.admin)
    send(client, "/imports/")
    upload = Upload.objects.get()
    assert upload.state == "refused"

    typed = {**OPTIONS["values"], "market": "hasp_mw", "hours": "beginning", "save_as": "vendor"}
    headers = {"header0": "market_id", "header1": "*", "header2": "*", "header3": "*"}
    assert client.post(f"/imports/{upload.pk}/settings/", typed | headers).status_code == 302
    drain()
    client.post(f"/imports/{upload.pk}/")
    drain()
    assert awarded("hasp_mw") == {7: 100}

    send(client, "/imports/", using="vendor")
    assert Upload.objects.last().tallies["awards"]["unchanged"] == 4


def test_the_api_takes_options_with_the_file_or_after_it(users):
    api = Api(users.admin)
    first = send(api.client, "/api/v1/imports/", options=json.dumps(OPTIONS)).json()["id"]
    second = send(api.client, "/api/v1/imports/").json()["id"]
    assert [api.get(f"imports/{pk}")["state"] for pk in (first, second)] == ["ready", "refused"]
    api.post(f"imports/{second}/settings", {"options": {"zone": "Mars"}}, 400)
    api.post(f"imports/{second}/settings", {"options": OPTIONS}, 202)
    drain()
    api.post(f"imports/{second}/confirm", status=202)
    drain()
    assert awarded("hasp_mw") == {7: 100}
    api.post(f"imports/{second}/settings", {"options": {}}, 400)


def test_saved_settings_are_one_scs_own(users):
    SchedulingCoordinator.objects.update(supplies_own_data=True)
    own, other = Api(users.scheduler), Api(users.outsider)
    saved = own.post("import-settings", {"name": "vendor", "options": OPTIONS}, 201)
    assert (saved["sc"], other.every("import-settings")) == ("ACME", [])
    assert send(other.client, "/api/v1/imports/", using="vendor").status_code == 400
    send(own.client, "/api/v1/imports/", using="vendor")
    assert Upload.objects.get().state == "ready"

    # A setting grants no right to another SC's data.
    send(other.client, "/api/v1/imports/", options=json.dumps(OPTIONS))
    assert "one of your SCs" in Upload.objects.last().problems[0]
    own.post(f"import-settings/{saved['id']}", status=204, method="delete")
    assert not SavedSettings.objects.exists()
