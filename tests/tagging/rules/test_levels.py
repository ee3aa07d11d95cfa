from fractions import Fraction
from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from portal.exact import fraction
from tagging.rules import levels
from tagging.rules.etag import Tag
from tests.cast import DAY, at, block, change, tag

MW = st.integers(0, 200)
ISSUERS = st.sampled_from(["PACW", "CISO"])


@st.composite
def changes(draw):
    """In minutes of the day, around HE9 to HE11."""
    start = draw(st.integers(470, 660))
    kind = draw(st.sampled_from(["adjustment", "curtailment", "reload"]))
    span = {"start": f"0:{start}", "stop": f"0:{start + draw(st.integers(1, 90))}"}
    made = f"0:{draw(st.integers(430, 620))}"
    transmission = draw(st.none() | MW) if kind == "adjustment" else None
    return change(kind, draw(MW), made=made, by=draw(ISSUERS), transmission_mw=transmission, **span)


@st.composite
def tags(draw):
    edges = sorted(
        draw(
            st.sets(
                st.integers(480, 660) | st.sampled_from(range(480, 661, 15)), min_size=2, max_size=5
            )
        )
    )
    profile = [block(draw(MW), f"0:{a}", f"0:{b}", draw(MW)) for a, b in pairwise(edges)]
    submitted = at(f"0:{draw(st.sampled_from([0, 435, 436, 495, 496, 500, 501, 570]))}").isoformat()
    return tag(
        profile=profile, changes=draw(st.lists(changes(), max_size=5)), submitted_at=submitted
    )


def minute_by_minute(parsed, minute, *, until=None):
    """The rules for one minute, written out plainly: market, final, transmission and limits."""
    now = at(f"0:{minute}")
    found = [b for b in parsed.profile if b.start <= now < b.stop]
    if not found or (until and parsed.submitted_at > until):
        return 0, 0, 0, {}
    market, transmission, limits = found[0].energy_mw, found[0].transmission_mw, {}
    for c in sorted(parsed.changes, key=lambda c: c.at):
        if c.start <= now < c.stop and (until is None or c.at <= until):
            if c.kind == "adjustment":
                market = c.energy_mw
                transmission = transmission if c.transmission_mw is None else c.transmission_mw
            else:
                limits[c.by] = c.energy_mw if c.kind == "curtailment" else 10**9
    return market, min([market, *limits.values()]), transmission, limits


@given(tags())
def test_an_interval_is_the_mean_of_its_minutes(document):
    parsed = Tag.model_validate(document)
    for slot, delivery in list(enumerate(levels.deliveries(parsed, DAY)))[30:46]:

        def mean(part, before=None, slot=slot):
            until = before and at(f"0:{slot // 4 * 60 - before}")
            minutes = range(15 * slot, 15 * slot + 15)
            return (
                Fraction(sum(minute_by_minute(parsed, m, until=until)[part] for m in minutes)) / 15
            )

        assert delivery[:5] == (mean(0), mean(1), mean(2), mean(2, before=40), mean(0, before=45))


@given(tags())
def test_the_final_level_never_exceeds_the_market_level_or_any_limit(document):
    parsed = Tag.model_validate(document)
    for step in levels.steps(parsed):
        limits = minute_by_minute(parsed, int((step.start - at("0")).total_seconds() // 60))[3]
        assert all(
            step.levels.final <= fraction(most) for most in [step.levels.market, *limits.values()]
        )


@given(MW, MW, MW)
def test_a_reload_lifts_only_its_issuers_limit(mw, ours, theirs):
    history = [
        change("curtailment", ours, made="8:41", by="CISO"),
        change("curtailment", theirs, made="8:42", by="PACW"),
        change("reload", made="8:43", by="CISO"),
    ]
    assert levels.deliveries(Tag.model_validate(tag(mw=mw, changes=history)), DAY)[36].final == min(
        mw, theirs
    )
