"""What docs/running.md says of which writes wait, and of the threads that they may take."""

import threading
from functools import partial

import pytest

from portal.db import locks
from portal.imports.loading import load_file
from tests import cast
from tests.cast import BOLT_IMPORT, tag
from tests.helpers.clients import Api
from tests.helpers.locks import holding, paused_in

pytestmark = pytest.mark.usefixtures("committed")


def test_with_every_seat_taken_a_write_gives_up_early_and_pages_stay_open(
    users, settings, monkeypatch
):
    settings.REQUEST_WAIT = 3600
    monkeypatch.setattr(locks, "_STANDING_SECONDS", 0.1)
    monkeypatch.setattr(locks, "_seats", threading.BoundedSemaphore(0))
    api = Api(users.scheduler)
    with holding(["ACME"]):
        api.post("tags", tag(), 503)
        assert api.get("tags")["results"] == []


def test_a_load_of_the_master_file_holds_up_every_sc(users, settings, tmp_path):
    settings.REQUEST_WAIT = 0.3
    crn = "crn,sc,type,intertie,direction,limit_mw,start_date\nETC2,ACME,ETC,CRAG,import,9,2026-01-01\n"
    path = cast.write(tmp_path, {"crns.csv": crn}) / "crns.csv"
    load = partial(load_file, path, name="crns.csv", actor=None)
    api = Api(users.outsider)
    with paused_in(lambda pause: load(before_commit=pause)):
        api.post("tags", tag(BOLT_IMPORT), 503)
    api.post("tags", tag(BOLT_IMPORT), 201)
