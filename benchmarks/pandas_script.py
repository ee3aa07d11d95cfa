"""What an analyst might write: floats, whole hours, no rule book, and nothing stored."""

import json
from pathlib import Path

import pandas as pd


def total(folder: Path) -> float:
    awards = pd.read_csv(folder / "awards.csv")
    local = pd.to_datetime(awards.trade_date) + pd.to_timedelta(awards.hour_ending - 1, unit="h")
    awards["hour"] = local.dt.tz_localize("America/Los_Angeles").dt.tz_convert("UTC")

    blocks = []
    for tag in json.loads((folder / "tags.json").read_text()):
        market_id = next(s["oasis"] for s in tag["segments"] if s["tsp"] == "CISO")
        blocks += [(market_id, block["start"], block["energy_mw"]) for block in tag["profile"]]
    tags = pd.DataFrame(blocks, columns=["market_id", "hour", "tagged"])
    tags["hour"] = pd.to_datetime(tags.hour)

    prices = pd.read_csv(folder / "prices.csv").query("market == 'RTD'")
    prices["start"] = pd.to_datetime(prices.interval_start).dt.floor("15min")
    prices = prices.groupby(["node", "start"], as_index=False).lmp.mean()
    prices["hour"] = prices.start.dt.floor("h")
    prices["intertie"] = prices.node.str.replace("NODE_RARE", "RARE").str.replace("NODE_", "TIE")

    lines = awards.merge(tags, how="left").merge(prices, on=["intertie", "hour"])
    mwh = (lines.hasp_mw - lines.tagged.fillna(0)).abs() / 4
    return float((mwh * (lines.lmp / 2).clip(lower=0)).round(2).sum())
