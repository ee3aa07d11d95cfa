"""ADS batches. The hourly ones here are synthetic."""

import base64
import gzip

import pytest

from portal.files import limits
from portal.masterfile.models import SchedulingCoordinator
from tagging.models import Award
from tests import cast
from tests.cast import BOLT_IMPORT, EXPORT, IMPORT, TRANSACTION, award, awarded, load
from tests.helpers.clients import Api


def instruction(market_id=IMPORT, **elements):
    inner = "".join(f"<{name}>{text}</{name}>" for name, text in elements.items())
    return f"<instruction><resourceId> {market_id} </resourceId>{inner}</instruction>"


def batch(*instructions, revision=1, status=3, namespace="http://ads.caiso.com"):
    """For HE10 of the cast's trade date."""
    return (
        f'<DispatchBatch xmlns="{namespace}" batchUID="7001"><batchType>1</batchType>'
        f"<batchStatus>{status}</batchStatus><startTime>2026-07-15T16:00:00Z</startTime>"
        f"<revisionNo>{revision}</revisionNo><addedInVersion8>x</addedInVersion8>"
        f"<instructions>{''.join(instructions)}</instructions></DispatchBatch>"
    )


def in_reply(content):
    result = base64.encodebytes(gzip.compress(content.encode())).decode()
    return (
        '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
        f"<getDispatchBatchResponse><result>{result}</result></getDispatchBatchResponse>"
        "</s:Body></s:Envelope>"
    )


@pytest.mark.parametrize("name", ["DispatchBatch_5min", "getDispatchBatchResponse_soap"])
def test_a_real_five_minute_batch_is_passed_over(market, shared, name):
    content = (shared / "ads" / f"v8_{name}.xml").read_bytes()
    assert "passed over a 5-minute batch" in cast.notes(content)
    assert not Award.objects.exists()


def test_a_real_list_of_headers_is_told_what_it_is(market, shared):
    content = (shared / "ads" / "v8_getDispatchBatchesSinceUIDResponse_soap.xml").read_bytes()
    assert "list of batch headers" in cast.refusal(content)


@pytest.mark.parametrize("wrap", [str, in_reply])
@pytest.mark.parametrize(
    "namespace", ["http://ads.caiso.com", "http://ads.caiso.com/api/schema/v6"]
)
def test_an_hourly_batch_gives_hasp_and_the_answer(market, wrap, namespace):
    load([award(da_mw=100, bid_option="self_block")])
    partly = instruction(dot=120, acceptDot=80, reasonCode=13)
    by_operator = instruction(EXPORT, dot=-50, acceptDot=-50, oprAcceptDot=-30, oprReasonCode=10)
    load(wrap(batch(partly, by_operator, namespace=namespace)))

    columns = ("da_mw", "hasp_mw", "ads_mw", "decline_reason", "bid_option")
    assert [awarded(name)[10] for name in columns] == [100, 120, 80, "Unit Derate", "self_block"]
    exported = [awarded(name, EXPORT)[10] for name in columns[1:]]
    assert exported == [50, 30, "Line Down", "economic_block"]


@pytest.mark.parametrize("order", [(1, 2), (2, 1)])
def test_the_higher_revision_wins(market, order):
    load(*(batch(instruction(dot=100 * number), revision=number) for number in order))
    assert awarded("hasp_mw") == {10: 200}


def test_a_cancelled_batch_is_not_stored(market):
    assert "cancelled" in cast.notes(batch(instruction(dot=100), status=4))
    assert not Award.objects.exists()


def test_a_transaction_id_is_placed_by_its_awards_and_the_rest_are_named(market):
    load([award(TRANSACTION, hour_ending=9, da_mw=5)])
    notes = cast.notes(batch(instruction(TRANSACTION, dot=25), instruction("SOLAR_1", dot=9)))
    assert awarded("hasp_mw", TRANSACTION) == {10: 25}
    assert "passed over SOLAR_1" in notes


def test_a_scheduler_loads_only_its_own_instructions(users):
    content = batch(instruction(dot=100), instruction(BOLT_IMPORT, dot=70))
    assert "supplying its own data" in cast.refusal(content, actor=users.scheduler)
    SchedulingCoordinator.objects.update(supplies_own_data=True)
    load(content, actor=users.scheduler)
    assert list(Award.objects.values_list("market_id", flat=True)) == [IMPORT]


def test_a_bad_value_names_its_instruction(market):
    reasons = cast.refusal(batch(instruction(dot=1), instruction(EXPORT, dot="lots")))
    assert "instruction 2, element dot: found 'lots'" in reasons


def test_what_the_gzip_unpacks_to_is_bounded(market):
    content = in_reply(" " * (limits.ADS_BYTES + 1))
    assert "over the limit of 32 MB for an ADS batch once unpacked" in cast.refusal(content)


@pytest.mark.parametrize(("mw", "is_warned"), [(70, True), (30, False)])
def test_an_answer_above_the_target_is_recorded_with_a_warning(users, mw, is_warned):
    load([award(da_mw=100, hasp_mw=50)])
    body = {"hour_ending": 10, "answer": "partial", "mw": mw, "reason": "Unit Derate"}
    answered = Api(users.scheduler).post(f"awards/{Award.objects.get().pk}/ads", body)
    assert ("above the dispatch target" in answered["warning"]) == is_warned
    assert awarded("ads_mw") == {10: mw}
