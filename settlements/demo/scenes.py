"""The demo's cast, and the scenes that are staged on top of its ordinary days."""

from dataclasses import replace
from datetime import date, datetime, timedelta

from portal import markettime
from portal.markettime import DAY, HOUR
from portal.masterfile.records import Tie
from settlements.demo.market import Market, Route, Row
from settlements.demo.schedules import curtailment
from settlements.models import PRICE_STEPS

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

DEMAND = {"ACME": 300, "BOLT": 120, "CRUX": 900, "DUNE": 0}  # MWh in an hour.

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

PAPER_IMPORT = Route("ACME", "ACME_CRAG_I_F_01", CRAG)
PAPER_EXPORT = Route("BOLT", "BOLT_CRAG_E_F_01", CRAG, "export")
DESK = [Route("ACME", f"ACME_{tie.code}_I_RT", tie) for tie in (MALIN, PVWEST, MEAD)]
CROWD = [Route(sc, f"{sc}_SUMMIT_I_01", SUMMIT) for sc in ("ACME", "CRUX", "BOLT")]
CROWD_EXPORT = Route("BOLT", "BOLT_SUMMIT_E_01", SUMMIT, "export")
RESCUE = Route("CRUX", "CRUX_MEAD_I_01", MEAD)
ROUTES = (*DAILY, PAPER_IMPORT, PAPER_EXPORT, *DESK, *CROWD, CROWD_EXPORT, RESCUE)

_DECLINE = {"decline_reason": "Economic Consideration"}


def stage_the_paper(market: Market, day: date) -> None:
    """The straw proposal's examples 1 to 7, in HE1 and 2 and HE4 to 8, at an RTD price of $275."""
    one, two, three, four, five, six, seven = (
        markettime.hours(day)[h] for h in (1, 2, 4, 5, 6, 7, 8)
    )
    market.award(PAPER_IMPORT, one, da_mw=100, ads_mw=0, **_DECLINE)
    market.award(PAPER_IMPORT, two, da_mw=100)
    market.award(PAPER_IMPORT, three, hasp_mw=100, ads_mw=0, **_DECLINE)
    market.award(PAPER_IMPORT, four, hasp_mw=100)
    market.award(PAPER_IMPORT, five, da_mw=100, hasp_mw=120)
    market.tag(PAPER_IMPORT, [(five, 80)])
    market.award(PAPER_IMPORT, six, da_mw=100, hasp_mw=120)
    market.tag(PAPER_IMPORT, [(six, 120)], changes=[curtailment(PAPER_IMPORT, six, 80)])
    market.award(PAPER_EXPORT, seven, hasp_mw=50, ads_mw=25, **_DECLINE)
    market.tag(PAPER_EXPORT, [(seven, 25)])
    for name, lmp in (("RTD", 275), ("FMM", 250), ("DAM", 260)):
        for start in markettime.steps(
            markettime.day_start(day), markettime.day_stop(day), PRICE_STEPS[name]
        ):
            market.price(CRAG, name, start, lmp)


def stage_the_desk(market: Market, now: datetime) -> None:
    """What a scheduler and a dispatcher find in the coming hours."""
    under_way = markettime.floor(now, HOUR)
    soon, later = under_way + 2 * HOUR, under_way + 3 * HOUR
    recently: Row = {"submitted_at": now.replace(second=0, microsecond=0) - timedelta(minutes=5)}

    market.award(DESK[0], soon, hasp_mw=100)
    market.tag(DESK[0], [(soon, 100)], typos={"seg2_caiso_product": "ENGY "}, **recently)
    market.award(DESK[1], soon, hasp_mw=120)
    market.tag(DESK[1], [(soon, 80)], **recently)
    market.award(DESK[2], soon, hasp_mw=60)
    market.award(DESK[2], later, hasp_mw=60)
    for hour in list(markettime.hours(markettime.trade_date(now) + DAY).values())[16:21]:
        market.award(DESK[1], hour, da_mw=75)

    market.award(DESK[0], under_way, hasp_mw=40)
    market.tag(DESK[0], [(under_way, 40)], submitted_at=under_way - timedelta(minutes=12))
    market.tag(RESCUE, [(soon, 50)], type="EMERGENCY", **recently)

    # The straw proposal's example 7: a partly accepted export overloads the intertie.
    for route, mw in zip(CROWD, (100, 80, 20), strict=True):
        market.award(route, soon, hasp_mw=mw)
        market.tag(route, [(soon, mw)], **recently)
    market.award(CROWD_EXPORT, soon, hasp_mw=50, ads_mw=25, **_DECLINE)
    market.tag(CROWD_EXPORT, [(soon, 25)], **recently)


def stage_an_alternate(market: Market, day: date) -> Route:
    """Returns the dynamic resource as it must be tagged on that day."""
    row = {"resource_id": SOLAR.market_id, "alternate_intertie": MEAD.code}
    market.tables["alternates"].append(row | {"start_date": day, "end_date": day})
    return replace(SOLAR, tie=MEAD)
