"""Four days in the life of a small market, as a release stores them.

This runs under each release's own code, and ``cast`` is then that release's own too. So it keeps to
files, the API and the helpers that every ``cast`` has.
"""

from datetime import date, timedelta
from functools import partial

from tests import cast
from tests.cast import BOLT_EXPORT, BOLT_IMPORT, DYNAMIC, EXPORT, IMPORT, TRANSACTION

# The days span two months, and Sunday has 25 hours.
FRIDAY, SATURDAY, SUNDAY, TODAY = (date(2026, 10, 30) + timedelta(days=n) for n in range(4))
SETTLED_DAYS = [FRIDAY, SATURDAY, SUNDAY]
UNFINISHED_DAY = date(2026, 9, 15)  # Its run is still queued when the release is stopped.
NOW = cast.at("7", TODAY)
SCS = ["ACME", "BOLT", "CRUX"]
RULE_SETS = ["proposal-2018", "decline-2008", "tariff-2021", "steeper"]
USERS = {
    "admin": [],
    "dispatcher": [],
    "scheduler": ["ACME"],
    "client_rep": ["ACME"],
    "viewer": ["BOLT"],
}

# The first release approves these two tags, and later rules would zero them.
TWO_RESOURCE_IDS, G_FP_ON_SECOND_ROW = "TWO_RESOURCE_IDS", "G_FP_ON_SECOND_ROW"


def hours_of(day):
    return [1, 2, 25, *range(3, 25)] if day == SUNDAY else list(range(1, 25))


def moment(clock, day):
    return cast.at(clock, day).isoformat()


def span(start, stop, day):
    return {"start": moment(start, day), "stop": moment(stop, day)}


def award(market_id, day, hour_ending, **values):
    return cast.award(market_id, hour_ending, trade_date=day, **values)


def tag(name, market_id, mw, day, start, stop, **values):
    values.setdefault("profile", [cast.block(mw, start, stop, day=day)])
    return cast.tag(market_id, day=day, tag_id=name, **values)


def daily_awards(day, *, more_mw=0):
    """Awards of every SC, among them those of the two lenient tags. HE20 is never tagged."""
    return [
        award(market_id, day, hour_ending, da_mw=mw + more_mw, hasp_mw=mw + more_mw)
        for market_id, hour_ending, mw in [
            (IMPORT, 18, 30),
            (EXPORT, 18, 25),
            (BOLT_IMPORT, 20, 7),
            ("CRUX_MEAD_I", 20, 11),
        ]
    ]


def awards():
    declined = {"ads_mw": 0, "decline_reason": "Line Down"}
    return [
        *(row for day in SETTLED_DAYS for row in daily_awards(day)),
        award(IMPORT, FRIDAY, 10, da_mw=100, hasp_mw=120),
        award(IMPORT, FRIDAY, 11, da_mw=100, hasp_mw=100),
        award(IMPORT, FRIDAY, 10, contract="ETC1", hasp_mw=40, bid_option="self_block"),
        award(IMPORT, FRIDAY, 14, hasp_mw=900, **declined),  # This passes the monthly threshold.
        award(TRANSACTION, FRIDAY, 12, hasp_mw="33.333"),
        award(DYNAMIC, FRIDAY, 10, bid_option="dynamic", hasp_mw=60, fmm_mw=55),
        award(DYNAMIC, FRIDAY, 10, bid_option="dynamic", product="SPIN", da_mw=10),
        award(BOLT_EXPORT, FRIDAY, 10, da_mw=50, hasp_mw=50, priority="RTECON"),
        *(
            award(IMPORT, SATURDAY, 10, interval=n, bid_option="economic", hasp_mw=90, fmm_mw=mw)
            for n, mw in enumerate([90, 70, "62.5", 0], 1)
        ),
        award(IMPORT, SATURDAY, 12, hasp_mw=50, dispatch_mw=75),
        award(IMPORT, SATURDAY, 13, bid_option="block_single_change", hasp_mw=50, ads_mw=40),
        award(IMPORT, SATURDAY, 16, hasp_mw=45),
        *(
            award(BOLT_IMPORT, day, hour_ending, hasp_mw=20 + hour_ending)
            for day in (SATURDAY, SUNDAY)
            for hour_ending in hours_of(day)[:4]
        ),
        award(IMPORT, TODAY, 10, da_mw=80, hasp_mw=80),
        award(IMPORT, TODAY, 11, hasp_mw=60),
    ]


def tags():
    def change(kind, mw, made, start):
        order = {"kind": kind, "by": "PACW", "energy_mw": mw, "at": moment(made, FRIDAY)}
        return order | span(start, "11", FRIDAY)

    cuts = [change("curtailment", 60, "9:05", "9:10"), change("reload", None, "9:50", "10:20")]
    dynamic = {
        "profile": [cast.block(55, transmission=70, day=FRIDAY)],
        "actuals": [span("9", "10", FRIDAY) | {"energy_mwh": "54.25"}],
    }
    long_profile = [cast.block(20, "0", "480", day=FRIDAY)]
    mead = {"point": "MEAD230", "ba": "WALC"}
    products = [{"pse": "ACME01", "product": product} for product in ("G-F", "G-FP", "L")]
    return [
        tag("CURTAILED", IMPORT, 100, FRIDAY, "9", "11", changes=cuts),
        tag("UNDER_A_CRN", IMPORT, 35, FRIDAY, "9", "10", tokens={"CAISO_CONTRACT": "ETC1"}),
        tag("TRANSACTION", TRANSACTION, 30, FRIDAY, "11", "12"),
        tag("DYNAMIC", DYNAMIC, 55, FRIDAY, "9", "10", **dynamic),
        tag("EXPORT", BOLT_EXPORT, 50, FRIDAY, "9", "10"),
        tag("TWENTY_DAYS", BOLT_IMPORT, 20, FRIDAY, "0", "480", profile=long_profile),
        tag("AT_MEAD", "CRUX_MEAD_I", 9, FRIDAY, "19", "20", **mead),
        tag("ZEROED", IMPORT, 50, SATURDAY, "11", "12", tokens={"CAISO_PRODUCT": "ENGY "}),
        tag("DENIED", IMPORT, 40, SATURDAY, "12", "13", ba="NEVP"),
        tag("ECONOMIC", IMPORT, 70, SATURDAY, "9", "10"),
        cast.edited(
            tag(TWO_RESOURCE_IDS, IMPORT, 30, FRIDAY, "17", "18"), segments__1__oasis="ACME_MEAD_I"
        ),
        tag(G_FP_ON_SECOND_ROW, EXPORT, 25, FRIDAY, "17", "18", market_path=products),
    ]


def prices(node, day):
    """They differ in each interval, and some are negative."""
    return [
        {
            "node": node,
            "market": market,
            "interval_start": moment(f"0:{minute}", day),
            "lmp": f"{(minute * 37 + step * 11) % 173 - 15}.{minute % 97:02}135",
        }
        for market, step in (("RTD", 5), ("FMM", 15), ("DAM", 60))
        for minute in range(0, 60 * len(hours_of(day)), step)
    ]


def demand():
    """Sunday has none, so its money is unallocated."""
    return [
        {"sc": sc, "trade_date": day, "hour_ending": hour, "demand_mwh": mwh, "contract_mwh": 3}
        for day in (FRIDAY, SATURDAY)
        for hour in hours_of(day)
        for sc, mwh in zip(SCS, [100, "33.3", 7], strict=True)
    ]


def bills():
    row = {"sc": "ACME", "market_id": IMPORT, "trade_date": FRIDAY}
    return [
        row | {"hour_ending": 10, "interval": "", "billed_amount": "1000.01"},
        row | {"hour_ending": 11, "interval": 2, "billed_amount": "12.34"},
    ]


def settle_all():
    for rules in RULE_SETS:
        cast.settle(FRIDAY, SUNDAY, rules)


def live_through(api, clock):
    """``api`` has a client for each role. ``clock`` is moved to each event."""

    def move_to(time_of_day, day):
        clock.move_to(cast.at(time_of_day, day) + timedelta(microseconds=123456))

    move_to("-9", FRIDAY)
    cast.load(awards(), tags())
    _register(api)
    _trade_on_saturday(api, partial(move_to, day=SATURDAY))

    move_to("2", TODAY)
    cast.load(*(prices("CRAG_NODE", day) for day in SETTLED_DAYS), demand())
    cast.load(prices("MEAD_NODE", FRIDAY))  # The other days' lines at MEAD stay incomplete.
    _add_rule_set(api["admin"])
    settle_all()

    move_to("3", TODAY)
    cast.load([award(IMPORT, FRIDAY, 10, da_mw=100, hasp_mw=110)])
    settle_all()
    _dispute_a_bill(api["scheduler"])

    move_to("6", TODAY)
    cast.load(cast.prices(day=TODAY))
    api["scheduler"].post("tags", tag("TO_COME", IMPORT, 70, TODAY, "9", "10"))
    cast.load([award(IMPORT, UNFINISHED_DAY, 10, hasp_mw=100)], cast.prices(day=UNFINISHED_DAY))
    cast.drain()
    api["admin"].post("runs", {"first_date": str(UNFINISHED_DAY)})


def _register(api):
    resource = {"sc": "ACME", "intertie": "MEAD", "direction": "import", "kind": "static"}
    approved, _pending = (
        api["scheduler"].post(
            "requests",
            {"kind": "resource", "record": resource | {"resource_id": name, "start_date": start}},
        )
        for name, start in (("ACME_NEW", "2026-12-01"), ("ACME_NEWER", "2027-01-01"))
    )
    api["client_rep"].post(f"requests/{approved['id']}/approve", {"comment": "In order."})
    api["admin"].post("holidays", {"date": "2026-12-24", "name": "Christmas Eve"})
    cast.load("resource_id,alternate_intertie,start_date\nACME_CRAG_DYN,MEAD,2027-01-01\n")


def _trade_on_saturday(api, move_to):
    scheduler, dispatcher = api["scheduler"], api["dispatcher"]
    move_to("13")
    entered = scheduler.post("tags", tag("ENTERED", IMPORT, 45, SATURDAY, "15", "16"))["id"]
    move_to("14:30")
    scheduler.post(f"tags/{entered}/adjust", span("15", "16", SATURDAY) | {"energy_mw": "41.5"})
    move_to("15:10")
    cut = {"kind": "curtailment", "energy_mw": "20", "reason": "Path derate"}
    dispatcher.post(f"tags/{entered}/direct", span("15:20", "16", SATURDAY) | cut)
    move_to("16:50")
    late = scheduler.post("tags", tag("LATE", IMPORT, 30, SATURDAY, "17", "18"))["id"]
    dispatcher.post(f"tags/{late}/review", {"approve": True, "reason": "Agreed by phone"})


def _add_rule_set(admin):
    values = {"price_share": "0.8", "price_floor": "5"}
    body = {"name": "steeper", "formula": "proposal-2018", "values": values, "source": "A study"}
    admin.post("rule-sets", body)
    admin.post("rules-in-force", {"start_date": str(SUNDAY), "rules": "tariff-2021"})


def _dispute_a_bill(scheduler):
    upload = scheduler.upload("bill.csv", cast.as_file(bills()))["id"]
    cast.drain()
    scheduler.post(f"imports/{upload}/confirm")
    cast.drain()
    lines = [{"market_id": IMPORT, "interval_start": moment("9", FRIDAY)}]
    mark = {"sc": "ACME", "lines": lines, "stance": "disputed", "note": "It was curtailed."}
    scheduler.post("differences/mark", mark)
