from tests import cast
from tests.cast import award, load


def test_files_under_one_title_are_each_told_by_their_own_header(market):
    title = b"Daily report\n"
    members = {
        "awards.csv": title + cast.as_file([award(hasp_mw=5)]),
        "demand.csv": title + cast.as_file(cast.demand(ACME=8)),
    }
    assert set(load(cast.zipped(**members)).tallies) == {"awards", "measured demand"}
