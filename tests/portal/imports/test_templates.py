import pytest

from portal.imports import kinds, templates
from portal.imports.folders import load_paths
from tagging.models import Verdict
from tests.helpers.clients import browser_for


def test_every_column_of_every_template_is_explained(users):
    explained = [column for kind in kinds.every_kind() for column in templates.columns(kind)]
    assert [column.column for column in explained if not column.holds.strip()] == []
    page = browser_for(users.admin).get("/imports/templates/tags/columns/").text
    assert "submitted_at" in page
    assert "taken as on time" in page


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
