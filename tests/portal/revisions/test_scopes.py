"""Who waits for whom, and for how long. Each holder of a lock has a connection of its own."""

import pytest
from django.db import connection

from portal.imports.loading import load_file
from tests import cast
from tests.cast import IMPORT, award, load, tag
from tests.helpers.clients import Api, browser_for
from tests.helpers.locks import holding, paused_in

pytestmark = pytest.mark.usefixtures("committed")


@pytest.fixture(autouse=True)
def _short_waits(settings):
    settings.REQUEST_WAIT = settings.BACKGROUND_WAIT = 0.3


def test_a_wait_ends_in_a_clear_answer_and_stores_nothing(users):
    api = Api(users.scheduler)
    with holding(["ACME"]):
        assert "Try again in a moment" in api.post("tags", tag(), 503)["detail"]
        assert api.get("tags")["results"] == []
    assert api.post("tags", tag(), 201)["verdict"] == "approved"


def test_a_form_that_waits_too_long_keeps_what_was_typed(users):
    load([award(hasp_mw=100)])
    page = browser_for(users.scheduler)
    form = page.get("/tags/new/", {"market_id": IMPORT}).context["form"]
    typed = {name: form[name].value() or "" for name in form.fields} | {"energy10": "77"}
    with holding(["ACME"]):
        answer = page.post("/tags/new/", typed | {"submit": ""})
    assert "Tieline is busy" in answer.text
    assert answer.context["form"]["energy10"].value() == "77"


def test_on_postgresql_a_tag_does_not_wait_for_another_scs_commit(users):
    if connection.vendor != "postgresql":
        pytest.skip("SQLite has one writer at a time.")
    with holding(["BOLT"]):
        assert Api(users.scheduler).post("tags", tag(), 201)["verdict"] == "approved"


@pytest.mark.parametrize("is_preview", [True, False])
def test_a_tag_does_not_wait_while_a_file_is_read(users, tmp_path, monkeypatch, is_preview):
    monkeypatch.setattr("portal.files.tables._REPORT_EVERY", 1)
    path = cast.write(tmp_path, {"awards.csv": [award(hasp_mw=100)]}) / "awards.csv"
    api = Api(users.scheduler)

    def read(pause):
        load_file(path, name=path.name, actor=None, progress=pause, is_preview=is_preview)

    with paused_in(read):
        api.post("tags", tag(), 201)
    [stored] = api.every("tags")
    assert [finding["code"] for finding in stored["findings"]] == ["no-award"] * is_preview
