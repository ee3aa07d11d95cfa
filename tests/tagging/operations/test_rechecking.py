import io

from django.core.management import call_command

from tests import cast
from tests.cast import DAY
from tests.helpers.clients import Api, browser_for, confirm
from tests.helpers.versions import verdicts


def recheck_tags(*flags):
    call_command("recheck_tags", f"--from={DAY}", *flags, stdout=(out := io.StringIO()))
    return out.getvalue()


def test_a_recheck_is_previewed_and_then_applied(upgraded):
    preview = recheck_tags()
    # 100 MWh x 50% x $275, once the only tag for HE10 is zeroed.
    assert "2 verdicts flip. Deviation charges rise by $13,750.00." in preview
    assert f"ACME tag PAST, {DAY}: approved to zeroed" in preview
    assert verdicts()["PAST"] == ("approved", 1)

    assert f"It reaches 1 settled day of ACME: {DAY}." in recheck_tags("--apply")
    assert verdicts()["PAST"] == ("zeroed", 2)
    cast.settle()
    assert cast.statement().charge_amount == 13750
    assert recheck_tags().startswith("No tag on those dates is under an older version")


def test_a_recheck_on_the_page_waits_for_its_confirmation(upgraded, users):
    admin = browser_for(users.admin)
    assert "2 tags are under an older version" in admin.get("/manage/rule-book/").text
    asking = admin.post("/manage/rule-book/", {"first_date": DAY, "last_date": DAY})
    assert "$13,750.00" in asking.text
    assert verdicts()["PAST"] == ("approved", 1)
    assert "No stored tag is under an older version" in confirm(admin, asking).text
    assert verdicts()["PAST"] == ("zeroed", 2)


def test_a_recheck_in_the_api_keeps_to_its_sc_and_dates(upgraded, users):
    api, dates = Api(users.admin), {"first_date": str(DAY), "last_date": str(DAY)}
    assert api.post("rechecks", dates | {"sc": "BOLT", "apply": True})["tag_count"] == 0
    assert api.post("rechecks", dates | {"last_date": "2026-07-14"}, status=400)["last_date"]
    [move] = api.post("rechecks", dates)["effect"]["moves"]
    assert move["after"]["charge"] == {"dollars": "13750.00", "blank_lines": 0}
    applied = api.post("rechecks", dates | {"apply": True})
    assert applied["settled_days"] == [{"sc": "ACME", **dates}]
