from hypothesis import given
from hypothesis import strategies as st

from portal.exact import Fraction
from settlements.formulas.allocation import apportion


@given(st.integers(0, 10**9), st.dictionaries(st.text("ABC", min_size=1), st.integers(0, 10**6)))
def test_allocations_sum_to_what_was_collected(cents, weights):
    shares = apportion(cents, weights)
    assert sum(shares.values()) == cents
    for sc, weight in weights.items() if any(weights.values()) else ():
        assert abs(shares[sc] - Fraction(cents * weight, sum(weights.values()))) < 1


def test_leftover_cents_go_to_the_largest_remainders_and_then_by_id():
    assert apportion(100, {"C": 1, "B": 1, "A": 1}) == {"A": 34, "B": 33, "C": 33}
    assert apportion(10, {"A": 1, "B": 2}) == {"A": 3, "B": 7}
