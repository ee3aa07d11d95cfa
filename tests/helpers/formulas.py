"""Work out one hour's charge, through a real run or straight from the formula."""

from hypothesis import strategies as st

from portal.exact import Fraction
from settlements.formulas.catalog import BUILT_IN
from settlements.formulas.facts import Facts
from settlements.formulas.measure import calculator
from settlements.formulas.prices import Prices
from tagging.rules.awards import BidOption, Terms
from tagging.rules.levels import Delivery
from tests import cast
from tests.cast import IMPORT, at, award, change, export, load, tag


def lines(terms, tags=None, *, rules="proposal-2018", market_id=IMPORT, **lmps):
    """Load an award with these terms, one tag or several, and prices. Return the settled lines."""
    if terms:
        load([award(market_id, **terms)])
    if tags:
        load([tags] if isinstance(tags, dict) else tags)
    load(cast.prices(**lmps))
    cast.settle(rules=rules)
    return export("charges", cast.DAY, None, f"--rules={rules}")


def limited(mw, limit):
    """Return a tag that a balancing authority has curtailed to ``limit``."""
    return tag(mw=mw, changes=[change("curtailment", limit)])


# A tag must be in 40 minutes before its hour, and this one is a minute late.
LATE_TRANSMISSION = tag(submitted_at=at("8:21").isoformat())


# Hypothesis draws its cases from these.
MW = st.integers(0, 3000).map(lambda n: Fraction(n, 10))
LMP = st.integers(-20_000, 200_000).map(lambda n: Fraction(n, 100))
AWARD_MW = [name for name in Terms._fields if name.endswith("_mw")]
TERMS = st.builds(Terms, st.sampled_from(BidOption), **dict.fromkeys(AWARD_MW, st.none() | MW))
PRICES = st.builds(Prices, st.tuples(LMP, LMP, LMP), LMP, LMP)


def charge(rules, terms, market, limit, prices, **flags):
    """Return one interval's deviation charge in cents, with no database.

    The tag is at ``market`` MW, and is curtailed to ``limit`` if that is lower.
    """
    delivery = Delivery(market, min(market, limit), market, market, market, is_tagged=True)
    using = calculator(rules, tuple(BUILT_IN[rules].parameters))
    return using.measure(Facts(terms, delivery, "import", **flags)).cents(prices)[0] or 0
