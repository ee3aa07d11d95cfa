"""Pay out what was collected, in proportion to demand (IDS 7.6)."""

from collections.abc import Mapping

UNALLOCATED = ""


def apportion(cents: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Shares that add up to ``cents`` exactly. With no weight at all, it is all unallocated.

    Each is rounded down. The cents left go one each to the largest remainders, ties by SC ID.
    """
    total = sum(weights.values())
    if not total:
        return {UNALLOCATED: cents}
    shares, remainders = {}, []
    for sc, weight in weights.items():
        shares[sc], remainder = divmod(cents * weight, total)
        remainders.append((-remainder, sc))
    for _, sc in sorted(remainders)[: cents - sum(shares.values())]:
        shares[sc] += 1
    return shares
