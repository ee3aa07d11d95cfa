"""Pay out what was collected, in proportion to demand (IDS 7.6)."""

from collections.abc import Mapping

UNALLOCATED = ""  # This stands in for an SC's ID when there is no demand to pay the money to.


def apportion(cents: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Split ``cents`` among SCs by their weights, into shares that add up to it exactly.

    Each share is rounded down. The cents that are left go one each to the SCs that lost most by
    that, and a tie goes to the first in alphabetical order.
    """
    total_weight = sum(weights.values())
    if not total_weight:
        return {UNALLOCATED: cents}
    shares, remainders = {}, {}
    for sc, weight in weights.items():
        shares[sc], remainders[sc] = divmod(cents * weight, total_weight)
    cents_left = cents - sum(shares.values())
    largest_first = sorted(weights, key=lambda sc: (-remainders[sc], sc))
    for sc in largest_first[:cents_left]:
        shares[sc] += 1
    return shares
