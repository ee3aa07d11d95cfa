"""What a scheduler does to a tag."""

import pytest

from tagging.models import Award, Tag, Verdict
from tagging.tasks import recheck_dynamic_tags
from tests.cast import DYNAMIC, at, award, block, export, load, tag
from tests.helpers.clients import Api

HE10 = {"start": at("9").isoformat(), "stop": at("10").isoformat()}


@pytest.fixture
def api(users):
    return Api(users.scheduler)


def levels():
    return [(row["tagged_mw"], row["final_mw"]) for row in export("matches")][0]  # noqa: RUF015


def test_a_tag_takes_the_servers_time(api, clock):
    clock.move_to(at("8:41"))
    assert api.post("tags", tag(), 201)["verdict"] == "review"
    assert "already have a tag" in str(api.post("tags", tag(mw=5), 400))
    assert "own state" in str(api.post("tags", tag(tag_id="B", state="implemented"), 400))


def test_a_zeroed_tag_is_corrected_but_a_final_one_is_not(api, clock):
    path = f"tags/{api.post('tags', tag(tokens={'CAISO_PRODUCT': 'ENGY '}), 201)['id']}"
    assert api.post(path, tag(), method="put")["verdict"] == "approved"
    clock.move_to(at("8:41"))
    assert "Adjust it instead" in str(api.post(path, tag(mw=5), 400, "put"))
    assert "Adjust it instead" in str(api.post(f"{path}/withdraw", status=400))
    clock.move_to(at("8:40"))
    assert api.post(f"{path}/withdraw")["counts"] is False


@pytest.mark.parametrize(("approve", "after"), [(True, "60"), (False, "80")])
def test_a_late_adjustment_waits_for_a_dispatcher(users, api, clock, approve, after):
    path = f"tags/{api.post('tags', tag(), 201)['id']}"
    clock.move_to(at("8:40"))
    assert "whole tag denied" in str(api.post(f"{path}/adjust", HE10 | {"energy_mw": 101}, 400))
    api.post(f"{path}/adjust", HE10 | {"energy_mw": 80})
    clock.move_to(at("8:41"))
    api.post(f"{path}/adjust", HE10 | {"energy_mw": 60}, 202)
    assert levels() == ("80", "80")

    dispatcher = Api(users.dispatcher)
    [waiting] = dispatcher.every("tags", needs_dispatcher=True)
    dispatcher.post(f"tags/{waiting['id']}/review", {"approve": approve, "reason": "So"})
    assert (levels(), dispatcher.every("tags", needs_dispatcher=True)) == ((after, after), [])


@pytest.mark.parametrize(
    ("hasp", "answer", "mw", "accepted"),
    [
        (150, "accept", None, "150"),
        (200, "accept", None, "200"),
        (100, "partial", 125, "125"),
        (200, "partial", 175, "175"),
        (50, "decline", None, "0"),
    ],
)
def test_the_straw_proposals_figure_2(api, hasp, answer, mw, accepted):
    load([award(da_mw=150, hasp_mw=hasp)])
    body = {"hour_ending": 10, "answer": answer, "reason": "Unit Derate"} | (
        {"mw": mw} if mw else {}
    )
    intervals = api.post(f"awards/{Award.objects.get().pk}/ads", body)["intervals"]
    assert [interval["ads_mw"] for interval in intervals] == [accepted] * 4


def test_actual_values_clear_the_warning_that_the_clock_raised(api, clock):
    def codes():
        return [finding["code"] for finding in Verdict.objects.current().get().findings]

    load([award(DYNAMIC, bid_option="dynamic", fmm_mw=100)], [tag(DYNAMIC)])
    path, body = (
        f"tags/{Tag.objects.get().pk}/actuals",
        {"actuals": [{"start": HE10["start"], "energy_mwh": 98}]},
    )
    assert "has ended" in str(api.post(path, body, 400))
    clock.move_to(at("11:01"))
    recheck_dynamic_tags()
    assert codes() == ["dynamic-update"]
    api.post(path, body)
    assert codes() == []


def test_a_withdrawn_tag_cannot_be_corrected_back(api):
    path = f"tags/{api.post('tags', tag(), 201)['id']}"
    api.post(f"{path}/withdraw")
    assert "already withdrawn" in str(api.post(path, tag(), 400, "put"))


def test_an_adjustment_cannot_zero_another_tag_on_its_crn(api):
    load(
        [
            tag(
                tag_id=name, tokens={"CAISO_CONTRACT": "ETC1"}, profile=[block(75, transmission=99)]
            )
            for name in "AB"
        ]
    )
    path = f"tags/{Tag.objects.get(tag_id='A').pk}/adjust"
    assert "get tag B zeroed" in str(api.post(path, HE10 | {"energy_mw": 76}, 400))
    api.post(path, HE10 | {"energy_mw": 74})
