from tests import cast
from tests.cast import IMPORT, award, awarded, load


def test_a_load_says_what_it_overwrites_and_clears(market):
    load([award(da_mw=100, hasp_mw=120)])
    assert cast.notes([award(fmm_mw=110)]) == ""
    assert cast.notes([award(da_mw=90, hasp_mw="")]).splitlines() == [
        f"clears hasp_mw in 4 intervals: {IMPORT} 2026-07-15 HE10 (was 120)",
        f"overwrites da_mw in 4 intervals: {IMPORT} 2026-07-15 HE10 (was 100, now 90)",
    ]
    assert [awarded(name) for name in ("da_mw", "hasp_mw", "fmm_mw")] == [{10: 90}, {}, {10: 110}]
