import pytest
from kombu.exceptions import OperationalError as BrokerError
from redis.exceptions import RedisError

from portal.outages import Breaker


class Calls:
    """Calls through a breaker, on a clock that only they and the test move."""

    def __init__(self):
        self.now, self.breaker = 0, Breaker(clock=lambda: self.now)

    def fail_after(self, seconds):
        def call():
            with self.breaker.attempt():
                self.now += seconds
                raise RedisError("no answer")

        with pytest.raises(BrokerError, match="no answer"):
            call()

    def get_through(self):
        try:
            with self.breaker.attempt():
                return True
        except BrokerError:
            return False


def test_a_timeout_is_paid_once_and_logged_once(caplog):
    calls = Calls()
    calls.fail_after(2)
    calls.now = 2 + 5 * 2 - 0.1
    assert not calls.get_through()
    calls.now = 2 + 5 * 2
    calls.fail_after(2)
    assert (calls.now, len(caplog.records)) == (14, 1)


def test_only_one_call_waits_to_find_out_whether_redis_is_back():
    calls = Calls()
    calls.fail_after(2)
    calls.now = 12
    with calls.breaker.attempt():
        assert not calls.get_through()
    assert calls.get_through()


def test_a_refused_connection_is_tried_again_at_once():
    calls = Calls()
    calls.fail_after(0)
    assert calls.get_through()
