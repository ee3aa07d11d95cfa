"""Gather a synthetic market, and write it as the files that a user would load."""

import csv
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from random import Random
from typing import Any

from portal import markettime
from portal.markettime import HOUR, utc_text
from portal.masterfile.records import NO_CONTRACT, Tie
from settlements.models import PRICE_STEPS
from tagging.rules import deadlines, flat

Row = dict[str, Any]


@dataclass(frozen=True)
class Route:
    """Something that an SC schedules: a resource, or a Transaction ID."""

    sc: str
    market_id: str
    tie: Tie
    direction: str = "import"
    bid_option: str = "economic_block"
    kind: str = "static"
    contract: str = NO_CONTRACT
    priority: str = "RTECON"  # Of an export.

    @property
    def is_transaction(self) -> bool:
        return "-" in self.market_id

    def cells(self) -> dict[str, str]:
        """A valid path."""
        ba, pse, is_import = self.tie.adjacent_bas[0], f"{self.sc}01", self.direction == "import"
        bas = [ba, "CISO"] if is_import else ["CISO", ba]
        points = [f"{ba}.{'GEN' if is_import else 'LOAD'}", self.tie.tag_point, self.tie.zone]
        points = points if is_import else points[::-1]
        cells = {"market1_pse": pse, "market1_product": "G-F" if is_import else "G-FP"}
        cells |= {"market2_pse": pse, "market2_product": "L"}
        for n, end in enumerate(("source", "sink")):
            cells |= {f"{end}_ba": bas[n], f"{end}_pse": pse, f"{end}_point": points[2 * n]}
            segment = {"tsp": bas[n], "por": points[n], "pod": points[n + 1], "se": bas[n]}
            segment |= {"product": "7-F", "oasis": "81234567"}
            segment |= self._market_data() if bas[n] == "CISO" else {}
            cells |= {f"seg{n + 1}_{name}": value for name, value in segment.items()}
        return cells

    def _market_data(self) -> dict[str, str]:
        data = {"mo": "CISO", "oasis": self.market_id}
        if not self.is_transaction:
            data |= {"caiso_contract": self.contract, "caiso_product": "ENGY"}
            data |= {"caiso_res_id": self.market_id}
        return data | ({"caiso_priority_type": self.priority} if self.direction == "export" else {})


@dataclass
class Market:
    random: Random
    tables: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    tags: list[Row] = field(default_factory=list)
    serial: int = 0

    def add_sc(self, sc: str, name: str) -> None:
        self.tables["scs"].append({"sc": sc, "name": name, "pse_codes": f"{sc}01"})

    def add_tie(self, tie: Tie, *, limit_mw: int | None = None) -> None:
        row = {"intertie": tie.code, "tag_point": tie.tag_point, "zone": tie.zone}
        row |= {"adjacent_bas": " ".join(tie.adjacent_bas), "price_node": tie.price_node}
        self.tables["interties"].append(
            row | {"import_limit_mw": limit_mw, "export_limit_mw": limit_mw}
        )

    def register(self, route: Route, since: date) -> None:
        where = {"sc": route.sc, "intertie": route.tie.code, "direction": route.direction}
        if not route.is_transaction:
            row = {"resource_id": route.market_id, "kind": route.kind, "start_date": since}
            self.tables["resources"].append(where | row)
        if route.contract != NO_CONTRACT:
            row = {"crn": route.contract, "type": "ETC", "limit_mw": 250, "start_date": since}
            self.tables["crns"].append(where | row)

    def award(self, route: Route, hour: datetime, **values: Any) -> None:
        at = markettime.position(hour)
        row = {"sc": route.sc, "market_id": route.market_id, "contract": route.contract}
        row |= {
            "intertie": route.tie.code,
            "direction": route.direction,
            "bid_option": route.bid_option,
        }
        self.tables["awards"].append(
            row | {"trade_date": at.trade_date, "hour_ending": at.hour_ending} | values
        )

    def tag(
        self,
        route: Route,
        hours: Sequence[tuple[datetime, int]],
        *,
        typos: Row | None = None,
        **values: Any,
    ) -> Row:
        """By default it is valid, and was submitted before 15:00 the day before."""
        self.serial += 1
        cells = route.cells() | (typos or {})
        tag = {
            "tag_id": f"{cells['source_ba']}_{route.sc}01{self.serial:07}_{cells['sink_ba']}",
            "sc": route.sc,
            "type": "NORMAL" if route.kind == "static" else route.kind.upper(),
            "submitted_at": deadlines.preschedule(markettime.trade_date(hours[0][0])) - HOUR,
            **flat.path_from(cells),
            "profile": [
                {"start": hour, "stop": hour + HOUR, "energy_mw": mw, "transmission_mw": mw}
                for hour, mw in hours
            ],
        }
        self.tags.append(tag | values)
        return self.tags[-1]

    def price(self, tie: Tie, market: str, start: datetime, lmp: object) -> None:
        row = {"node": tie.price_node, "market": market, "interval_start": utc_text(start)}
        self.tables["prices"].append(row | {"lmp": lmp})

    def prices(self, tie: Tie, day: date) -> Iterator[tuple[str, datetime, str]]:
        """A winter day's shape, with more noise the nearer the market is to real time."""
        for market, noise in (("DAM", 1), ("FMM", 5), ("RTD", 9)):
            for start in markettime.steps(
                markettime.day_start(day), markettime.day_stop(day), PRICE_STEPS[market]
            ):
                hour = start.astimezone(markettime.PACIFIC).hour
                shape = (
                    46
                    + 34 * math.exp(-((hour - 18) ** 2) / 6)
                    - 30 * math.exp(-((hour - 12) ** 2) / 8)
                )
                spike = 400 * (market == "RTD" and self.random.random() < 0.004)
                yield market, start, f"{shape + spike + self.random.gauss(0, noise):.5f}"

    def demand(self, sc: str, day: date, size: int) -> None:
        for hour in markettime.hours(day):
            mwh = f"{size * self.random.uniform(0.8, 1.2):.3f}"
            self.tables["demand"].append(
                {"sc": sc, "trade_date": day, "hour_ending": hour, "demand_mwh": mwh}
            )

    def write(self, folder: Path) -> None:
        """Write what has gathered, and start afresh."""
        for name, rows in self.tables.items():
            with (folder / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(
                    file, list(dict.fromkeys(key for row in rows for key in row))
                )
                writer.writeheader()
                writer.writerows(rows)
        if self.tags:
            (folder / "tags.json").write_text(json.dumps(self.tags, default=utc_text))
        self.tables.clear()
        self.tags.clear()
