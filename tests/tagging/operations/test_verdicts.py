from datetime import timedelta

from portal import batches
from tagging import models
from tests import cast


def test_a_crn_is_used_up_in_submission_order_across_batches(market, monkeypatch):
    monkeypatch.setattr(batches, "_SIZE", 2)

    def on_crn(name, submitted, days):
        return cast.tag(
            tag_id=name,
            tokens={"CAISO_CONTRACT": "ETC1"},
            submitted_at=cast.at(submitted).isoformat(),
            profile=[cast.block(60, day=cast.DAY + timedelta(days=day)) for day in days],
        )

    # The limit is 150 MW, so on each day only the first two tags of 60 MW fit.
    cast.load(
        [
            on_crn("THIRD", "-10", [1]),
            on_crn("ALONE", "-9", [2]),
            cast.tag(tag_id="NO_CRN"),
            on_crn("SECOND", "-11", [0, 1]),
            on_crn("FIRST", "-12", [1]),
        ]
    )
    assert dict(models.Verdict.objects.current().values_list("tag__tag_id", "counts")) == {
        "FIRST": True,
        "SECOND": True,
        "THIRD": False,
        "ALONE": True,
        "NO_CRN": True,
    }
