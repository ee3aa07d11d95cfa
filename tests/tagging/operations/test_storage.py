import pytest

from tagging.models import Award, Tag, Verdict
from tests.cast import at, award, export, load, tag
from tests.helpers.clients import Api

HE10 = {"start": at("9").isoformat(), "stop": at("10").isoformat()}


@pytest.fixture
def api(users):
    return Api(users.scheduler)


def levels():
    return [(row["tagged_mw"], row["final_mw"]) for row in export("matches")][0]  # noqa: RUF015


def test_a_reloaded_file_undoes_nothing_that_was_done_in_the_portal(users, api):
    files = [award(hasp_mw=100)], [tag()]
    load(*files)
    Api(users.dispatcher).post(
        f"tags/{Tag.objects.get().pk}/direct",
        HE10 | {"kind": "curtailment", "energy_mw": 70, "reason": "Fire"},
    )
    api.post(
        f"awards/{Award.objects.get().pk}/ads",
        {"hour_ending": 10, "answer": "decline", "reason": "Line Down"},
    )
    assert [load(file).tallies.popitem()[1].corrected for file in files] == [0, 0]
    load([tag(mw=90)])
    assert levels() == ("90", "70")


def test_an_old_file_does_not_undo_a_correction(api):
    load(broken := [tag(tokens={"CAISO_PRODUCT": "ENGY "})])
    api.post(f"tags/{Tag.objects.get().pk}", tag(), method="put")
    assert load(broken).tallies["tags"].unchanged == 1
    assert Verdict.objects.current().get().counts
