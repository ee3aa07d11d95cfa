"""The demo's cast, and the scenes that are staged on top of its ordinary days."""

from dataclasses import replace
from datetime import date, datetime, timedelta

from portal import markettime
from portal.markettime import DAY, HOUR
from portal.masterfile.records import Tie
from settlements.demo.market import Route, Row, SyntheticMarket, price_starts
from settlements.demo.schedules import curtailment

SCS = {
    "ACME": "Acme Power Marketing",
    "BOLT": "Bolt Energy Trading",
    "CRUX": "Crux Municipal Power",
    "DUNE": "Dune Renewables",
}
MALIN = Tie("MALIN", "MALIN500", ["BPAT", "PACW"], "NP15", "DEMO_MALIN")
PVWEST = Tie("PVWEST", "PVWEST", ["AZPS", "SRP"], "SP15", "DEMO_PVWEST")
MEAD = Tie("MEAD", "MEAD230", ["WALC", "NEVP"], "SP15", "DEMO_MEAD")
SUMMIT = Tie("SUMMIT", "SUMMIT120", ["NEVP"], "NP15", "DEMO_SUMMIT")
CRAG = Tie("CRAG", "CRAG", ["PACW"], "NP15", "DEMO_CRAG")
LIMITS = {"MALIN": 1200, "PVWEST": 1500, "MEAD": 900, "SUMMIT": 150, "CRAG": 300}
TIES = (MALIN, PVWEST, MEAD, SUMMIT, CRAG)

DEMAND = {"ACME": 300, "BOLT": 120, "CRUX": 900, "DUNE": 0}  # Each SC's usual MWh in an hour.

# These routes are scheduled in every hour of every day.
SOLAR = Route("ACME", "ACME_SOLAR_DYN", PVWEST, bid_option="dynamic", kind="dynamic")
DAILY = (
    Route("ACME", "ACME_MALIN_I_01", MALIN),
    Route("ACME", "ACME_PVWEST_I_01", PVWEST, bid_option="self_block"),
    Route("ACME", "ACME_MEAD_E_01", MEAD, "export"),
    Route("ACME", "ACME_MALIN_I_ETC", MALIN, bid_option="self_block", contract="ACME_ETC_7"),
    Route("ACME", "ACME-MEAD-I-F-0007", MEAD, bid_option="economic"),
    SOLAR,
    Route("BOLT", "BOLT_MALIN_I_01", MALIN),
    Route("BOLT", "BOLT_MEAD_E_01", MEAD, "export", priority="DALPT"),
    Route("BOLT", "BOLT-PVWEST-I-F-0002", PVWEST, bid_option="block_single_change"),
    Route("CRUX", "CRUX_PVWEST_I_01", PVWEST, bid_option="self_block"),
    Route("DUNE", "DUNE_MEAD_I_WIND", MEAD, bid_option="variable"),
)

# These routes appear only in the scenes below.
PAPER_IMPORT = Route("ACME", "ACME_CRAG_I_F_01", CRAG)
PAPER_EXPORT = Route("BOLT", "BOLT_CRAG_E_F_01", CRAG, "export")
DESK = [Route("ACME", f"ACME_{tie.code}_I_RT", tie) for tie in (MALIN, PVWEST, MEAD)]
CROWD = [Route(sc, f"{sc}_SUMMIT_I_01", SUMMIT) for sc in ("ACME", "CRUX", "BOLT")]
CROWD_EXPORT = Route("BOLT", "BOLT_SUMMIT_E_01", SUMMIT, "export")
RESCUE = Route("CRUX", "CRUX_MEAD_I_01", MEAD)
ROUTES = (*DAILY, PAPER_IMPORT, PAPER_EXPORT, *DESK, *CROWD, CROWD_EXPORT, RESCUE)

_DECLINE = {"decline_reason": "Economic Consideration"}


def stage_the_paper(market: SyntheticMarket, day: date) -> None:
    """The straw proposal's examples 1 to 7, at an RTD price of $275.

    They take HE1, HE2 and HE4 to HE8, since the day on which the clocks go forward has no HE3.
    """
    hours = markettime.hours(day)
    # In examples 1 and 2, a day-ahead award is declined, and then is left without a tag.
    market.award(PAPER_IMPORT, hours[1], da_mw=100, ads_mw=0, **_DECLINE)
    market.award(PAPER_IMPORT, hours[2], da_mw=100)
    # Examples 3 and 4 are the same for an award from HASP.
    market.award(PAPER_IMPORT, hours[4], hasp_mw=100, ads_mw=0, **_DECLINE)
    market.award(PAPER_IMPORT, hours[5], hasp_mw=100)
    # In example 5, too little is tagged.
    market.award(PAPER_IMPORT, hours[6], da_mw=100, hasp_mw=120)
    market.tag(PAPER_IMPORT, [(hours[6], 80)])
    # In example 6, all of it is tagged, and then curtailed.
    market.award(PAPER_IMPORT, hours[7], da_mw=100, hasp_mw=120)
    market.tag(PAPER_IMPORT, [(hours[7], 120)], changes=[curtailment(PAPER_IMPORT, hours[7], 80)])
    # In example 7, half of an export is accepted.
    market.award(PAPER_EXPORT, hours[8], hasp_mw=50, ads_mw=25, **_DECLINE)
    market.tag(PAPER_EXPORT, [(hours[8], 25)])
    for market_name, lmp in (("RTD", 275), ("FMM", 250), ("DAM", 260)):
        for start in price_starts(market_name, day):
            market.price(CRAG, market_name, start, lmp)


def stage_the_desk(market: SyntheticMarket, now: datetime) -> None:
    """What a scheduler and a dispatcher find in the coming hours."""
    under_way = markettime.floor(now, HOUR)
    soon, later = under_way + 2 * HOUR, under_way + 3 * HOUR
    recently: Row = {"submitted_at": now.replace(second=0, microsecond=0) - timedelta(minutes=5)}

    at_malin, at_pvwest, at_mead = DESK

    # The scheduler finds a tag with a typo, a tag that is short, and awards with no tag at all.
    market.award(at_malin, soon, hasp_mw=100)
    market.tag(at_malin, [(soon, 100)], typos={"seg2_caiso_product": "ENGY "}, **recently)
    market.award(at_pvwest, soon, hasp_mw=120)
    market.tag(at_pvwest, [(soon, 80)], **recently)
    market.award(at_mead, soon, hasp_mw=60)
    market.award(at_mead, later, hasp_mw=60)
    tomorrow = markettime.day_start(markettime.trade_date(now) + DAY)
    for hour in markettime.steps(tomorrow + 16 * HOUR, tomorrow + 21 * HOUR, HOUR):
        market.award(at_pvwest, hour, da_mw=75)

    # The dispatcher finds a late tag and an emergency one.
    market.award(at_malin, under_way, hasp_mw=40)
    market.tag(at_malin, [(under_way, 40)], submitted_at=under_way - timedelta(minutes=12))
    market.tag(RESCUE, [(soon, 50)], type="EMERGENCY", **recently)

    # The straw proposal's example 7: a partly accepted export overloads the intertie.
    for route, mw in zip(CROWD, (100, 80, 20), strict=True):
        market.award(route, soon, hasp_mw=mw)
        market.tag(route, [(soon, mw)], **recently)
    market.award(CROWD_EXPORT, soon, hasp_mw=50, ads_mw=25, **_DECLINE)
    market.tag(CROWD_EXPORT, [(soon, 25)], **recently)


def stage_an_alternate(market: SyntheticMarket, day: date) -> Route:
    """Move the solar resource to another intertie for a day, and return its route on that day."""
    row = {"resource_id": SOLAR.market_id, "alternate_intertie": MEAD.code}
    market.tables["alternates"].append(row | {"start_date": day, "end_date": day})
    return replace(SOLAR, tie=MEAD)
