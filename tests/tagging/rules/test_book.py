"""Each rule has a tag that fails it alone, and a near miss that passes."""

import importlib
import pkgutil
from datetime import timedelta

import pytest

from tagging import rules
from tagging.queries.tags import dry_run
from tagging.rules.book import RULES
from tagging.rules.etag import Tag
from tagging.rules.findings import Rule
from tests import cast
from tests.cast import (
    BOLT_IMPORT,
    DYNAMIC,
    EXPORT,
    IMPORT,
    TRANSACTION,
    at,
    award,
    block,
    change,
    edited,
    load,
    tag,
)
from tests.helpers.machine import ROOT
from tests.helpers.replay import replayed

GOOD = tag()
OUTER, INNER = GOOD["segments"]
SPIN = tag(tokens={"CAISO_PRODUCT": "SPIN"}, profile=[block(0, transmission=50)])
ON_CRN = tag(tokens={"CAISO_CONTRACT": "ETC1"})
THIRD_PARTY = edited(ON_CRN, segments__1__tsp="PGAE", segments__1__oasis="GF 1234")
CISOSYS = edited(GOOD, sink__point="CISOSYS.NP15")
LINK = INNER | {"por": "NP15", "pod": "CISOSYS.NP15", "oasis": "", "misc": []}
OWNERS = LINK | {"tsp": "PGAE", "pod": "PGAE.LOAD"}
REPEATED = tag(TRANSACTION, tokens={"CAISO_RES_ID": TRANSACTION})
ACTUAL = {"start": at("9").isoformat(), "stop": at("10").isoformat()}


def submitted(clock, base=GOOD):
    return base | {"submitted_at": at(clock).isoformat()}


def dynamic(mw, actual=None, **values):
    actuals = [] if actual is None else [ACTUAL | {"energy_mwh": actual}]
    return tag(DYNAMIC, mw, actuals=actuals, **values)


def dedicated(por):
    return edited(GOOD, segments__0=OUTER | {"tsp": "CISO", "mo": "CISO", "por": por})


REAL_TIME = tag("ACME_MEAD_I", point="MEAD230", ba="WALC")  # It has no day-ahead award.
ONWARD = LINK | {"pod": "SP15"}
WHEEL = edited(
    GOOD,
    segments=[OUTER, INNER, ONWARD, *tag("ACME_MEAD_E", point="MEAD230", ba="WALC")["segments"]],
    sink={"ba": "WALC", "pse": "OTHER", "point": "WALC.SYS"},
)
SPIN_ON_CRN = {"CAISO_CONTRACT": "ETC1", "CAISO_PRODUCT": "SPIN"}
TRANSACTED_EXPORT = tag("ACME-CRAG-E-F-0003", tokens={"CAISO_PRIORITY_TYPE": None})
NEXT_DAY = cast.DAY + timedelta(days=1)  # DYNAMIC is at MEAD on that day alone.


def onward(base=GOOD, oasis="", **tokens):
    """With a second segment inside CAISO, which carries that market data."""
    misc = [{"token": f"CAISO_{name}", "value": value} for name, value in tokens.items()]
    return edited(base, segments=[*base["segments"], ONWARD | {"oasis": oasis, "misc": misc}])


def at_alternate(start, stop):
    profile = [block(10, start, stop, day=NEXT_DAY)]
    return tag(DYNAMIC, point="MEAD230", ba="WALC", day=NEXT_DAY, profile=profile)


def with_reserves(transmission, start="20", stop="21"):
    return tag(DYNAMIC, profile=[block(9, start, stop, transmission)])


CASES = [  # The code, a tag that gets only that finding, and one like it that gets none.
    ("not-interchange", edited(GOOD, segments=[OUTER]), edited(GOOD, segments=[INNER])),
    ("not-interchange", edited(GOOD, segments=[INNER], source__ba="CISO"), WHEEL),
    ("not-interchange", edited(GOOD, segments__1__scheduling_entities=["PACW"]), GOOD),
    ("ciso-as-pse", edited(GOOD, sink__pse="CISO"), edited(GOOD, source__pse="CISO")),
    ("path-broken", edited(GOOD, segments__0__pod="CRAIG"), edited(GOOD, segments__0__pod="crag")),
    ("scheduling-entity", edited(GOOD, segments__0__scheduling_entities=["PACW", "BPAT"]), GOOD),
    ("scheduling-entity", edited(GOOD, segments__1__scheduling_entities=[]), GOOD),
    (
        "scheduling-entity",
        edited(GOOD, segments__0__scheduling_entities=[]),
        edited(
            GOOD, segments=[OUTER | {"pod": "PACW.SYS", "scheduling_entities": []}, OUTER, INNER]
        ),
    ),
    (
        "scheduling-entity",
        edited(THIRD_PARTY, segments__1__scheduling_entities=["CISO", "PACW"]),
        THIRD_PARTY,
    ),
    (
        "scheduling-entity",
        edited(ON_CRN, segments=[*ON_CRN["segments"], OWNERS | {"scheduling_entities": []}]),
        edited(ON_CRN, segments=[*ON_CRN["segments"], OWNERS]),
    ),
    (
        "scheduling-entity",
        edited(dedicated("MONA"), segments__0__scheduling_entities=[]),
        dedicated("MONA"),
    ),
    ("unknown-intertie", tag(point="CRAGG"), tag(point="Crag")),
    ("unknown-intertie", edited(GOOD, sink__ba="PACW"), GOOD),
    ("unknown-intertie", edited(tag(EXPORT), source__ba="PACW"), tag(EXPORT)),
    (
        "unknown-intertie",
        edited(GOOD, segments=[OUTER, INNER, LINK], sink__ba="ciso"),
        edited(GOOD, segments=[OUTER, INNER, LINK]),
    ),
    ("adjacent-ba", tag(ba="BPAT"), tag("ACME_MEAD_I", point="MEAD230", ba="NEVP")),
    ("tsp", edited(GOOD, segments__1__tsp="PGAE"), edited(ON_CRN, segments__1__tsp="PGAE")),
    ("tsp", dedicated("ELSEWHERE"), dedicated("MONA")),
    ("market-operator", edited(GOOD, segments__1__mo=""), edited(GOOD, segments__0__mo="")),
    (
        "stacked-ids",
        edited(GOOD, segments__1__oasis=" ".join([IMPORT] * 8)),
        edited(GOOD, segments__0__oasis="1,2"),
    ),
    (
        "stacked-ids",
        edited(tag(TRANSACTION), segments__1__oasis=f"{TRANSACTION}/A-2"),
        tag(TRANSACTION),
    ),
    ("stacked-ids", edited(REPEATED, segments__1__oasis=f"{TRANSACTION},A-2"), REPEATED),
    ("stacked-ids", edited(GOOD, segments__1__oasis=f"{IMPORT};A-2"), GOOD),
    ("stacked-ids", tag(f"{IMPORT},OTHER", tag_id="T"), GOOD),
    (
        "energy-exceeds-transmission",
        tag(profile=[block(100, transmission=99)]),
        dynamic(100, 100, profile=[block(100, transmission=99)]),
    ),
    (
        "energy-exceeds-transmission",
        tag(changes=[change("adjustment", 101)]),
        tag(changes=[change("adjustment", 500, start="11", stop="12")]),
    ),
    (
        "reserve-not-firm",
        edited(SPIN, segments__0__product="2-NH"),
        edited(SPIN, segments__0__product="7-FN"),
    ),
    (
        "reserve-not-firm",
        edited(with_reserves(14), segments__0__product="2-NH"),
        edited(dynamic(100, 100), segments__0__product="2-NH"),
    ),
    (
        "reserve-not-firm",
        edited(with_reserves(14, "21", "22"), segments__0__product="2-NH"),
        with_reserves(14, "21", "22"),
    ),
    ("cisosys-unregistered", edited(CISOSYS, sink__point="CISOSYS.NP16"), CISOSYS),
    ("cisosys-unregistered", edited(CISOSYS, sink__pse="ACME02"), CISOSYS),
    ("cisosys-unregistered", edited(tag(EXPORT), source__point="CISOSYS.NP15"), tag(EXPORT)),
    (
        "cisosys-unregistered",
        edited(
            GOOD, segments=[OUTER, INNER, ONWARD, LINK | {"por": "SP15", "pod": "CISOSYS.SP15"}]
        ),
        edited(GOOD, segments=[OUTER, INNER, LINK]),
    ),
    (
        "cisosys-unregistered",
        edited(
            tag(EXPORT),
            segments=[LINK | {"por": "CISOSYS.NP15", "pod": "NP15"}, *tag(EXPORT)["segments"]],
        ),
        edited(GOOD, segments=[OUTER, INNER, LINK, LINK | {"por": "CISOSYS.NP15", "pod": "NP15"}]),
    ),
    (
        "cisosys-unregistered",
        edited(CISOSYS, segments=[OUTER, INNER, LINK], sink__pse="ACME02"),
        edited(CISOSYS, segments=[OUTER, INNER, LINK]),
    ),
    (
        "cisosys-segment",
        edited(CISOSYS, segments__1__pod="SP15"),
        edited(CISOSYS, segments=[OUTER, INNER, LINK]),
    ),
    ("token-missing", tag(tokens={"CAISO_PRODUCT": None}), tag(TRANSACTION)),
    ("token-missing", edited(GOOD, segments__0__misc=INNER["misc"], segments__1__misc=[]), GOOD),
    ("token-missing", tag(tokens={"CAISO_PRODUCT": None, "CAISO_PRODCT": "ENGY"}), GOOD),
    ("token-missing", edited(THIRD_PARTY, segments__1__misc=INNER["misc"][1:]), THIRD_PARTY),
    ("token-extra", tag(tokens={"NOTE": "x"}), tag(tokens={"CAISO_PRIORITY_TYPE": "RTPT"})),
    ("token-extra", edited(GOOD, segments__1__misc=[*INNER["misc"], INNER["misc"][0]]), GOOD),
    ("token-value", tag(tokens={"CAISO_PRODUCT": "ENGY "}), edited(GOOD, segments__0__oasis="12 ")),
    (
        "token-value",
        tag(tokens={"CAISO_PRODUCT": "engy"}),
        edited(GOOD, segments__0__misc=[{"token": "NOTE", "value": "firm purchase"}]),
    ),
    ("token-value", tag(f"{IMPORT} ", tag_id="T"), GOOD),
    ("token-value", tag(tokens={"CAISO_CONTRACT": '"NONE"'}), GOOD),
    ("token-value", edited(tag(EXPORT), market_path__0__product="G-FP "), GOOD),
    (
        "conflicting-market-data",
        edited(GOOD, segments__1__oasis="ACME_MEAD_I"),
        edited(GOOD, segments__1__oasis=BOLT_IMPORT),
    ),
    (
        "conflicting-market-data",
        edited(GOOD, segments__1__oasis=TRANSACTION),
        edited(GOOD, segments__1__oasis="7654321"),
    ),
    ("conflicting-market-data", onward(oasis=EXPORT), onward(oasis=IMPORT)),
    ("conflicting-market-data", onward(oasis="ACME-X-9"), onward(oasis="7654321")),
    ("conflicting-market-data", onward(RES_ID=DYNAMIC), onward(RES_ID=IMPORT)),
    ("conflicting-market-data", onward(PRODUCT="SPIN"), onward(PRODUCT="ENGY")),
    ("conflicting-market-data", onward(CONTRACT="ETC1"), onward(ON_CRN, CONTRACT="ETC1")),
    (
        "conflicting-market-data",
        onward(tag(TRANSACTION), RES_ID=IMPORT, CONTRACT="ETC1"),
        onward(tag(TRANSACTION), oasis=TRANSACTION, CONTRACT="NONE"),
    ),
    (
        "conflicting-market-data",
        edited(WHEEL, segments__1=SPIN["segments"][1], profile=SPIN["profile"]),
        edited(WHEEL, segments__2__oasis="ACME_MEAD_E"),
    ),
    ("token-missing", onward(edited(GOOD, segments__1__misc=[]), PRODUCT="SPIN"), GOOD),
    ("unknown-resource", onward(tag(tokens={"CAISO_RES_ID": "ACME_1"}), RES_ID=IMPORT), GOOD),
    ("unknown-resource", tag("ACME_CRAG_I_F_1"), GOOD),
    ("unknown-resource", tag(BOLT_IMPORT, sc="ACME", sink=GOOD["sink"]), GOOD),
    ("unknown-transaction", tag("ACME-CRAG-I-F-0002"), REPEATED),
    ("wrong-intertie", tag(point="MEAD230", ba="WALC"), GOOD),
    ("wrong-intertie", tag(TRANSACTION, point="MEAD230", ba="WALC"), GOOD),
    ("wrong-direction", tag(tokens={"CAISO_RES_ID": EXPORT}), GOOD),
    ("unknown-crn", tag(tokens={"CAISO_CONTRACT": "ETC2"}), ON_CRN),
    ("unknown-crn", tag(TRANSACTION, tokens={"CAISO_CONTRACT": "none"}), tag(TRANSACTION)),
    ("crn-limit", ON_CRN | {"profile": [block(101)]}, ON_CRN | {"profile": [block(100)]}),
    (
        "crn-limit",
        tag(tokens=SPIN_ON_CRN, profile=[block(0, transmission=101)]),
        tag(tokens=SPIN_ON_CRN, profile=[block(0, transmission=100)]),
    ),
    (
        "crn-limit",
        ON_CRN | {"profile": [block(31, "12", "13")]},
        ON_CRN | {"profile": [block(30, "12", "13", transmission=90)]},
    ),
    (
        "transaction-product",
        tag(TRANSACTION, tokens={"CAISO_PRODUCT": "SPIN"}),
        tag(TRANSACTION, tokens={"CAISO_PRODUCT": "ENGY"}),
    ),
    (
        "transaction-product",
        tag("ACME-I-2", tokens={"CAISO_PRODUCT": "SPIN"}, profile=[block(5, "15", "16")]),
        GOOD,
    ),
    ("dynamic-product", dynamic(100, 100, tokens={"CAISO_PRODUCT": "SPIN"}), dynamic(100, 100)),
    ("priority-type", tag(tokens={"CAISO_PRIORITY_TYPE": "rtecon"}), GOOD),
    ("priority-type", tag(EXPORT, tokens={"CAISO_PRIORITY_TYPE": None}), tag(EXPORT)),
    ("export-product", edited(tag(EXPORT), market_path__0__product="G-F"), WHEEL),
    (
        "export-product",
        edited(tag(EXPORT), market_path__0__product="G-F", market_path__1__product="G-FP"),
        tag(EXPORT),
    ),
    (
        "export-product",
        edited(TRANSACTED_EXPORT, market_path__0__product="G-F"),
        edited(TRANSACTED_EXPORT, market_path__0__product="G-F", profile=[block(5, "10", "11")]),
    ),
    ("late", submitted("8:41"), submitted("8:20", REAL_TIME)),
    (
        "wrong-type",
        tag(type="DYNAMIC", actuals=[ACTUAL | {"energy_mwh": 100}]),
        tag(type="CAPACITY"),
    ),
    ("wrong-type", tag(DYNAMIC, type="NORMAL"), dynamic(100, 100)),
    ("emergency", tag(type="EMERGENCY"), GOOD),
    ("unknown-pse", edited(GOOD, sink__pse="ACME1"), edited(GOOD, source__pse="OTHER")),
    ("no-award", tag(tokens={"CAISO_PRODUCT": "NSPN"}, profile=SPIN["profile"]), SPIN),
    ("no-award", tag("ACME-CRAG-I-F-0002", profile=[block(5, "15", "16")]), GOOD),
    ("priority-mismatch", tag(EXPORT, tokens={"CAISO_PRIORITY_TYPE": "DAPT"}), tag(EXPORT)),
    ("inside-path", edited(GOOD, segments__1__pod="SP15", sink__point="SP15"), onward()),
    (
        "inside-path",
        edited(tag(EXPORT), segments__0__por="PGAE.GEN"),
        edited(tag(EXPORT), segments__0__por="np15"),
    ),
    (
        "inside-path",
        edited(GOOD, source__ba="CISO"),
        edited(dynamic(100, 100), source__ba="CISO"),
    ),
    ("alternate-part-day", at_alternate("0", "23"), at_alternate("0", "24")),
    ("alternate-part-day", at_alternate("0:15", "24"), with_reserves(9, "22", "23")),
    ("reserve-transmission", with_reserves("13.9"), with_reserves(14)),  # 9 MW, and 5 of SPIN.
    ("reserve-transmission", with_reserves(13, "21", "22"), with_reserves(1, "22", "23")),
    ("preschedule-late", submitted("-9:01"), submitted("-9:00")),
    ("transmission-late", submitted("8:40", REAL_TIME), submitted("8:20", REAL_TIME)),
    (
        "transmission-late",
        tag(changes=[change("adjustment", made="8:21", transmission_mw=120)]),
        tag(changes=[change("adjustment", made="8:20", transmission_mw=120)]),
    ),
    (
        "reserve-energy",
        SPIN | {"profile": [block(11, transmission=50)]},
        SPIN | {"profile": [block(10, transmission=50)]},
    ),
    ("dynamic-update", dynamic(100), dynamic(100, profile=[block(100, "10", "11")])),
    ("dynamic-update", dynamic(250, "275.1"), dynamic(250, 275)),
    ("dynamic-update", dynamic(400, 359), dynamic(400, 360)),
    (
        "dynamic-update",
        dynamic(100, 50),
        dynamic(100, 50, changes=[change("adjustment", 50, made="10:30")]),
    ),
]
EFFECTS = {rule.code: rule.effect for rule in RULES}


@replayed
def load_awards_and_earlier_tags():
    load(
        f"resource_id,alternate_intertie,start_date,end_date\n{DYNAMIC},MEAD,{NEXT_DAY},{NEXT_DAY}\n",
        [
            award(da_mw=100, hasp_mw=100),
            award(contract="ETC1", hasp_mw=100),
            award(product="SPIN", hasp_mw=50, dispatch_mw=10),
            award(EXPORT, hasp_mw=100, priority="RTECON"),
            award(DYNAMIC, bid_option="dynamic", hasp_mw=100),
            award(contract="ETC1", product="SPIN", hasp_mw=100),
            award("ACME-CRAG-E-F-0003", direction="export", hasp_mw=100, priority="DALPT"),
            award("ACME-CRAG-E-F-0003", 11, direction="export", hasp_mw=5, priority="DAPT"),
            award(DYNAMIC, bid_option="dynamic", trade_date=NEXT_DAY, hasp_mw=10),
            *(award(DYNAMIC, hour, bid_option="dynamic", hasp_mw=9) for hour in (21, 22, 23)),
            award(DYNAMIC, 21, product="SPIN", hasp_mw=5),
            award(DYNAMIC, 22, product="REGU", hasp_mw=5),
            *(award(name, hasp_mw=100) for name in (TRANSACTION, "ACME_MEAD_I", "ACME_MEAD_E")),
            award("ACME_MEAD_I", 12, bid_option="economic", hasp_mw=100),
        ],
        [
            submitted("-20", ON_CRN) | {"tag_id": "EARLIER", "profile": [block(50)]},
            submitted("-20", tag(tokens=SPIN_ON_CRN, profile=[block(0, "12", "13", 120)]))
            | {"tag_id": "EARLIER_SPIN"},
        ],
    )


@pytest.fixture
def check(market):
    load_awards_and_earlier_tags()
    return lambda document: dry_run(Tag.model_validate(document), now=at("11:30"))


@pytest.mark.parametrize(("code", "failing", "passing"), CASES, ids=[case[0] for case in CASES])
def test_one_mistake_gives_one_finding(check, code, failing, passing):
    checked = check(failing)
    assert [finding.code for finding in checked.findings] == [code]
    assert checked.verdict == ("approved" if EFFECTS[code] == "warning" else EFFECTS[code])
    assert all(vars(checked.findings[0]).values())
    assert check(passing).findings == []


def test_every_rule_has_a_case():
    assert {case[0] for case in CASES} == set(EFFECTS)


def test_every_rule_is_in_the_book_once():
    written = set()
    for module in pkgutil.iter_modules(rules.__path__, "tagging.rules."):
        values = vars(importlib.import_module(module.name)).values()
        written |= {value.code for value in values if isinstance(value, Rule)}
    assert sorted(written) == sorted(rule.code for rule in RULES)


def test_a_fix_suggests_only_the_scs_own_ids(check):
    assert check(tag("ACME_CRAG_I_F_1")).findings[0].fix == f"Did you mean {IMPORT}?"
    assert "BOLT" not in check(tag("BOLT_CRAG_I_F_1", sc="ACME")).findings[0].fix


def test_a_transaction_id_in_misc_info_is_sent_to_the_oasis_field(check):
    [finding] = check(tag(tokens={"CAISO_RES_ID": TRANSACTION})).findings
    assert finding.fix.startswith("It is a Transaction ID. Put it in the OASIS field")


def test_two_mistakes_give_two_findings(check):
    def codes(document):
        return [finding.code for finding in check(document).findings]

    spin = {"CAISO_PRODUCT": "SPIN"}
    assert codes(edited(dynamic(100, 100, tokens=spin), segments__0__product="2-NH")) == [
        "reserve-not-firm",
        "dynamic-product",
    ]
    assert codes(tag(point="CRAGG", tokens={"CAISO_CONTRACT": None})) == [
        "unknown-intertie",
        "token-missing",
    ]


def test_an_fmm_award_is_late_20_minutes_before_its_interval(check):
    later = REAL_TIME | {"profile": [block(100, "11:30", "12")]}
    assert [check(submitted(clock, later)).verdict for clock in ("11:10", "11:11")] == [
        "approved",
        "review",
    ]


def test_the_worst_finding_decides_and_an_invalid_emergency_is_denied(check):
    checked = check(tag(type="EMERGENCY", tokens={"CAISO_PRODUCT": "ENGY "}))
    assert (checked.verdict, checked.findings[0].code) == ("denied", "emergency")
    assert "Write ENGY." in checked.findings[0].fix


@pytest.mark.parametrize(
    ("state", "counts"), [("implemented", True), ("terminated", True), ("cancelled", False)]
)
def test_a_reported_state_decides_whether_it_counts(check, state, counts):
    assert check(submitted("9") | {"state": state}).counts is counts
    assert check(GOOD | {"state": state}).counts is counts


def test_priorities_were_not_needed_before_july_2023(market):
    load(
        "resource_id,sc,intertie,direction,kind,start_date\nACME_E_OLD,ACME,CRAG,export,static,2020-01-01\n"
    )
    for day, verdict in ((cast.date(2023, 6, 30), "approved"), (cast.date(2023, 7, 1), "zeroed")):
        old = tag("ACME_E_OLD", day=day, tokens={"CAISO_PRIORITY_TYPE": None})
        assert dry_run(Tag.model_validate(old), now=at("7")).verdict == verdict


def test_the_rule_reference_is_the_code():
    page = (ROOT / "docs" / "tag-rules.md").read_text()
    table = [f"| `{r.code}` | {r.effect} | {r.summary} | {r.source} |" for r in RULES]
    assert [line for line in page.splitlines() if line.startswith("| `")] == table, "\n".join(table)
