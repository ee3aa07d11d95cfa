"""Settle one hour from plain values, with no database."""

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
    tags = [tags] if isinstance(tags, dict) else tags
    load(*filter(None, [terms and [award(market_id, **terms)], tags, cast.prices(**lmps)]))
    cast.settle(rules=rules)
    return export("charges", cast.DAY, None, f"--rules={rules}")


def limited(mw, limit):
    return tag(mw=mw, changes=[change("curtailment", limit)])


LATE_TRANSMISSION = tag(submitted_at=at("8:21").isoformat())


MW = st.integers(0, 3000).map(lambda n: Fraction(n, 10))
LMP = st.integers(-20_000, 200_000).map(lambda n: Fraction(n, 100))
TERMS = st.builds(
    Terms, st.sampled_from(BidOption), **dict.fromkeys(Terms._fields[-5:], st.none() | MW)
)
PRICES = st.builds(Prices, st.tuples(LMP, LMP, LMP), LMP, LMP)


def charge(rules, terms, market, limit, prices, **flags):
    delivery = Delivery(market, min(market, limit), market, market, market, is_tagged=True)
    using = calculator(rules, tuple(BUILT_IN[rules].parameters))
    return using.measure(Facts(terms, delivery, "import", **flags)).cents(prices)[0] or 0
