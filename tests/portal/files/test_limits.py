import pytest

from portal.files import limits
from portal.files.errors import FileError
from tests import cast
from tests.cast import BOLT_IMPORT, EXPORT, IMPORT, award, load, xlsx, zipped
from tests.helpers.award_files import CLEAN, TYPED


@pytest.mark.parametrize(
    "rows",
    [
        [award(IMPORT, da_mw=1), award(EXPORT, da_mw=1), award(BOLT_IMPORT, da_mw=1)],
        cast.demand(ACME=1, BOLT=1, CRUX=1),
        cast.prices(),
    ],
    ids=["awards", "demand", "prices"],
)
def test_every_kind_of_series_is_held_to_its_limit(market, monkeypatch, rows):
    monkeypatch.setattr("portal.files.limits.SERIES", 2)
    assert "over the limit of 2 distinct days of values" in cast.refusal(rows)


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("FILE_BYTES", 100, CLEAN, "for a file"),
        ("FILE_BYTES", 5000, zipped(a=CLEAN * 100), "once unpacked"),
        ("ROWS", 2, CLEAN, "limit of 2 rows"),
        ("SHEET_CELLS", 20, xlsx(Awards=TYPED), "limit of 20 cells"),
        ("ZIP_MEMBERS", 1, zipped(a=CLEAN, b=CLEAN), "members in a zip"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_a_limit_is_named(market, monkeypatch, limit, value, content, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(FileError, match=message):
        load(content)
