import pytest

from tests import cast
from tests.cast import EXPORT, IMPORT, at, change, tag
from tests.helpers.formulas import LATE_TRANSMISSION, limited, lines


@pytest.mark.parametrize(
    ("market_id", "terms", "tagged", "expected"),
    [  # Binding MW; FMM imbalance at $250; adjustment at $275; reversal at $260 less $250.
        (IMPORT, {"da_mw": 100}, None, ("0", "6250.00", "0.00", "250.00")),
        (EXPORT, {"da_mw": 100}, None, ("0", "-6250.00", "0.00", "0.00")),
        (
            IMPORT,
            {"da_mw": 100, "hasp_mw": 120},
            limited(120, 80),
            ("120", "-1250.00", "2750.00", "0.00"),
        ),
        (IMPORT, {"da_mw": 100}, LATE_TRANSMISSION, ("0", "6250.00", "-6875.00", "250.00")),
        (
            IMPORT,
            {"da_mw": 100},
            tag(submitted_at=at("8:20").isoformat()),
            ("100", "0.00", "0.00", "0.00"),
        ),
        (
            IMPORT,
            {"da_mw": 100, "hasp_mw": 0},
            tag(changes=[change("adjustment", 0, made="8:16")]),
            ("0", "6250.00", "0.00", "0.00"),
        ),
        (
            IMPORT,
            {"da_mw": 100, "contract": "ETC1", "bid_option": "variable"},
            None,
            ("", "", "", "0.00"),
        ),
        (cast.DYNAMIC, {"fmm_mw": 9, "bid_option": "dynamic"}, None, ("9", "", "", "")),
    ],
)
def test_the_amounts_beside_the_charge(market, market_id, terms, tagged, expected):
    line = lines(terms, tagged, market_id=market_id)[0]
    assert (
        tuple(line[n] for n in ("binding_mw", "fmm_amount", "adjustment_amount", "reversal_amount"))
        == expected
    )


@pytest.mark.parametrize(("contract", "binding"), [("NONE", "0"), ("ETC1", "100")])
def test_emergency_energy_with_no_award_is_expected_once(market, contract, binding):
    asked = tag(type="EMERGENCY", state="implemented", tokens={"CAISO_CONTRACT": contract})
    names = ("reference_mw", "binding_mw", "deviation_mwh", "fmm_mwh", "adjustment_mwh")
    line = lines(None, asked)[0]
    assert [line[name] for name in names] == ["100", binding, "0", "25", "0"]
