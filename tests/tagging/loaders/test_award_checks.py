import pytest

from portal.files.errors import FileError
from tests import cast
from tests.cast import award, load


@pytest.mark.parametrize("column", [{"intertie": "MEAD"}, {"direction": "export"}])
def test_a_transaction_id_has_one_place_on_a_day_whatever_the_files(market, column):
    [name] = column
    first, second = (award(cast.TRANSACTION, hour, hasp_mw=5) for hour in (10, 11))
    with pytest.raises(FileError, match=f"row 3, column {name}: .* as in row 2 for that day"):
        load([first, second | column])
    load([first, second])
    for rows in ([first | column], [second | column], [first | column | {"hour_ending": 12}]):
        with pytest.raises(FileError, match=f"row 2, column {name}: .* other awards of 2026-07-15"):
            load(rows)
    assert load([first | column, second | column]).tallies["awards"].corrected == 8
