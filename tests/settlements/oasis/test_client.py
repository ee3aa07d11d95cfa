import pytest

from portal.markettime import one_day
from settlements.models import Price
from settlements.oasis import client
from tests import cast
from tests.helpers.oasis import THROTTLED, error, fetch


def test_a_long_fetch_stays_within_the_limits(oasis):
    fetch(
        "--from=2026-10-15",
        "--to=2026-11-14",
        "--market=DAM",
        *(f"--node=N {n}" for n in range(11)),
    )
    assert len(oasis.asked) == 4
    assert sum(sum(map(bool, row.slots)) for row in Price.objects.all()) == 11 * (31 * 24 + 1)


def test_it_pauses_between_requests_and_backs_off(oasis, settings, tmp_path):
    pauses, query = [], client.Query("FMM", ["N"], one_day(cast.DAY))
    oasis.replies = [(429, b""), THROTTLED, error(1015), (503, b"")]
    patient = client.Client(settings.OASIS_URL, 6, sleep=pauses.append)
    assert patient.download(query, tmp_path / "a")
    assert patient.download(query, tmp_path / "b")
    assert pauses == [12, 24, 48, 96, 6]


def test_it_waits_as_long_as_oasis_asks_or_stops(oasis, settings, tmp_path):
    pauses, query = [], client.Query("DAM", ["N"], one_day(cast.DAY))
    oasis.replies = [(429, b"", "60"), (429, b"", "soon"), (429, b"", "3600")]
    patient = client.Client(settings.OASIS_URL, 6, sleep=pauses.append)
    for _ in range(2):
        with pytest.raises(client.FetchError, match="no requests for 3,600 seconds"):
            patient.download(query, tmp_path / "a")
    assert (pauses, len(oasis.asked)) == ([60, 24], 3)
