"""A load is worked out with no lock held, so another change can come before it commits."""

from contextlib import contextmanager

from portal.revisions.models import Revision
from portal.revisions.operations import drafted
from tagging.models import Verdict
from tests import cast
from tests.cast import IMPORT, award, awarded, load, tag


@contextmanager
def meanwhile(*contents, times=1):
    """Load these in the gap between the next draft and its commit."""
    left, is_inside = [times], [False]

    def come_between(**kwargs):
        if left[0] and not is_inside[0]:
            left[0] -= 1
            is_inside[0] = True
            load(*(content(left[0]) if callable(content) else content for content in contents))
            is_inside[0] = False

    drafted.connect(come_between)
    try:
        yield
    finally:
        drafted.disconnect(come_between)


def codes():
    return {
        row.tag.tag_id: [finding["code"] for finding in row.findings]
        for row in Verdict.objects.current()
    }


def test_two_pieces_of_one_award_are_both_kept(market):
    with meanwhile([award(hasp_mw=120)]):
        load([award(da_mw=100)])
    assert (awarded("da_mw"), awarded("hasp_mw")) == ({10: 100}, {10: 120})


def test_a_load_that_is_overtaken_every_time_still_ends(market):
    with meanwhile(lambda left: [award(hasp_mw=120 + left)], times=10):
        load([award(da_mw=100)])
    assert awarded("da_mw") == {10: 100}


def test_a_tag_sees_the_award_that_came_while_it_was_read(market):
    with meanwhile([award(hasp_mw=100)]):
        load([tag()])
    assert codes() == {f"TAG_{IMPORT}": []}


def test_an_award_reaches_the_tag_that_came_while_it_was_read(market):
    with meanwhile([tag()]):
        load([award(hasp_mw=100)])
    assert codes() == {f"TAG_{IMPORT}": []}


def test_two_loads_cannot_both_use_up_one_crn(market):
    def on_crn(name, submitted):
        at = cast.at(submitted).isoformat()
        return [tag(tag_id=name, tokens={"CAISO_CONTRACT": "ETC1"}, submitted_at=at)]

    with meanwhile(on_crn("LATER", "-10")):
        load(on_crn("EARLIER", "-11"))
    counts = dict(Verdict.objects.current().values_list("tag__tag_id", "counts"))
    assert counts == {"EARLIER": True, "LATER": False}  # 2 x 100 MW on a CRN of 150 MW.


def test_a_tag_sees_the_resource_that_was_registered_while_it_was_read(market):
    header = "resource_id,sc,intertie,direction,kind,start_date\n"
    with meanwhile(header + "ACME_NOW,ACME,CRAG,import,static,2026-01-01\n"):
        load([tag("ACME_NOW")])
    assert codes() == {"TAG_ACME_NOW": ["no-award"]}


def test_another_scs_change_does_not_start_a_load_again(market):
    before = Revision.objects.count()
    with meanwhile([award(cast.BOLT_IMPORT, hasp_mw=5)], times=10):
        load([award(hasp_mw=100)])
    assert Revision.objects.count() == before + 2
