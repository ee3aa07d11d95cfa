"""Gather a synthetic market, and write it as the files that a user would load.

The same seed must give the same files, so mind the order in which random numbers are drawn.
"""

import csv
import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import chain
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from portal import markettime
from portal.markettime import HOUR, utc_text
from portal.masterfile.records import NO_CONTRACT, Tie
from settlements.models import PRICE_STEPS
from tagging.rules import deadlines, flat

Row = dict[str, Any]


# The standard deviation of each market's prices, in dollars. It grows towards real time.
_PRICE_NOISE = {"DAM": 1, "FMM": 5, "RTD": 9}
_SPIKE_DOLLARS = 400
_SPIKE_RATE = 0.004  # This share of five-minute prices has a spike.


class _SourceOrSink(NamedTuple):
    """One end of a tag's path."""

    ba: str
    point: str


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
    priority: str = "RTECON"  # Only an export has one.

    @property
    def is_transaction(self) -> bool:
        return "-" in self.market_id

    @property
    def caiso_segment(self) -> str:
        """The prefix of the cells for the segment that is inside CAISO."""
        return "seg2" if self.direction == "import" else "seg1"

    def cells(self) -> dict[str, str]:
        """A valid path for its tags, as the cells of a flat tag file."""
        neighbour, pse = self.tie.adjacent_bas[0], f"{self.sc}01"
        inside = _SourceOrSink("CISO", self.tie.zone)
        if self.direction == "import":
            source, sink, product = _SourceOrSink(neighbour, f"{neighbour}.GEN"), inside, "G-F"
        else:
            source, sink, product = inside, _SourceOrSink(neighbour, f"{neighbour}.LOAD"), "G-FP"
        return {
            "market1_pse": pse,
            "market1_product": product,
            "market2_pse": pse,
            "market2_product": "L",
            "source_ba": source.ba,
            "source_pse": pse,
            "source_point": source.point,
            **self._segment("seg1", source.ba, por=source.point, pod=self.tie.tag_point),
            "sink_ba": sink.ba,
            "sink_pse": pse,
            "sink_point": sink.point,
            **self._segment("seg2", sink.ba, por=self.tie.tag_point, pod=sink.point),
        }

    def _segment(self, prefix: str, ba: str, *, por: str, pod: str) -> dict[str, str]:
        """The cells for transmission across one BA, from a point of receipt to one of delivery."""
        segment = {
            "tsp": ba,
            "por": por,
            "pod": pod,
            "se": ba,
            "product": "7-F",
            "oasis": "81234567",
        }
        if ba == "CISO":
            segment |= self._market_data()
        return {f"{prefix}_{name}": value for name, value in segment.items()}

    def _market_data(self) -> dict[str, str]:
        """What CAISO's own segment carries, so that the tag can be matched to its award."""
        data = {"mo": "CISO", "oasis": self.market_id}
        if not self.is_transaction:
            data["caiso_contract"] = self.contract
            data["caiso_product"] = "ENGY"
            data["caiso_res_id"] = self.market_id
        if self.direction == "export":
            data["caiso_priority_type"] = self.priority
        return data


@dataclass
class SyntheticMarket:
    """Rows and tags that have been made up, and not yet written. Each table becomes a CSV file."""

    random: Random
    tables: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))
    tags: list[Row] = field(default_factory=list)
    serial: int = 0  # The number in the last tag's ID.

    def add_sc(self, sc: str, name: str) -> None:
        self.tables["scs"].append({"sc": sc, "name": name, "pse_codes": f"{sc}01"})

    def add_tie(self, tie: Tie, *, limit_mw: int | None = None) -> None:
        row = {
            "intertie": tie.code,
            "tag_point": tie.tag_point,
            "zone": tie.zone,
            "adjacent_bas": " ".join(tie.adjacent_bas),
            "price_node": tie.price_node,
            "import_limit_mw": limit_mw,
            "export_limit_mw": limit_mw,
        }
        self.tables["interties"].append(row)

    def register(self, route: Route, since: date) -> None:
        """Put the route's resource and contract in the Master File, where it has them."""
        where = {"sc": route.sc, "intertie": route.tie.code, "direction": route.direction}
        if not route.is_transaction:
            row = {"resource_id": route.market_id, "kind": route.kind, "start_date": since}
            self.tables["resources"].append(where | row)
        if route.contract != NO_CONTRACT:
            row = {"crn": route.contract, "type": "ETC", "limit_mw": 250, "start_date": since}
            self.tables["crns"].append(where | row)

    def award(self, route: Route, hour: datetime, **values: Any) -> None:
        position = markettime.position(hour)
        row = {
            "sc": route.sc,
            "market_id": route.market_id,
            "contract": route.contract,
            "intertie": route.tie.code,
            "direction": route.direction,
            "bid_option": route.bid_option,
            "trade_date": position.trade_date,
            "hour_ending": position.hour_ending,
        }
        self.tables["awards"].append(row | values)

    def tag(
        self,
        route: Route,
        hours: Sequence[tuple[datetime, int]],
        *,
        typos: Row | None = None,
        **values: Any,
    ) -> Row:
        """Add a tag for some hours, each with its MW.

        It is valid and was submitted before 15:00 the day before, unless ``typos`` replace cells of
        its path or ``values`` replace its fields.
        """
        self.serial += 1
        cells = route.cells() | (typos or {})
        first_hour, _ = hours[0]
        tag = {
            "tag_id": f"{cells['source_ba']}_{route.sc}01{self.serial:07}_{cells['sink_ba']}",
            "sc": route.sc,
            "type": "NORMAL" if route.kind == "static" else route.kind.upper(),
            "submitted_at": deadlines.preschedule(markettime.trade_date(first_hour)) - HOUR,
            **flat.path_from(cells),
            "profile": [
                {"start": hour, "stop": hour + HOUR, "energy_mw": mw, "transmission_mw": mw}
                for hour, mw in hours
            ],
        }
        tag |= values
        self.tags.append(tag)
        return tag

    def price(self, tie: Tie, market: str, start: datetime, lmp: object) -> None:
        row = {"node": tie.price_node, "market": market, "interval_start": utc_text(start)}
        self.tables["prices"].append(row | {"lmp": lmp})

    def prices(self, tie: Tie, day: date) -> Iterator[tuple[str, datetime, str]]:
        """Make up a day's prices, as the market, start and LMP of each. They are not added."""
        for market, noise in _PRICE_NOISE.items():
            for start in price_starts(market, day):
                lmp = _typical_lmp(start.astimezone(markettime.PACIFIC).hour)
                if market == "RTD" and self.random.random() < _SPIKE_RATE:
                    lmp += _SPIKE_DOLLARS
                lmp += self.random.gauss(0, noise)
                yield market, start, f"{lmp:.5f}"

    def demand(self, sc: str, day: date, size: int) -> None:
        """Add a day of hourly demand, within a fifth of ``size`` MWh."""
        for hour in markettime.hours(day):
            mwh = f"{size * self.random.uniform(0.8, 1.2):.3f}"
            self.tables["demand"].append(
                {"sc": sc, "trade_date": day, "hour_ending": hour, "demand_mwh": mwh}
            )

    def write(self, folder: Path) -> None:
        """Write what has gathered, and start afresh."""
        for name, rows in self.tables.items():
            columns = list(dict.fromkeys(chain.from_iterable(rows)))
            with (folder / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, columns)
                writer.writeheader()
                writer.writerows(rows)
        if self.tags:
            (folder / "tags.json").write_text(json.dumps(self.tags, default=utc_text))
        self.tables.clear()
        self.tags.clear()


Market = SyntheticMarket  # The released name.


def price_starts(market: str, day: date) -> Iterator[datetime]:
    """The start of each of a market's own intervals in a day."""
    return markettime.steps(
        markettime.day_start(day), markettime.day_stop(day), PRICE_STEPS[market]
    )


def _typical_lmp(hour: int) -> float:
    """A winter day's shape: solar power makes noon cheap, and the early evening is dear."""
    evening_peak = 34 * math.exp(-((hour - 18) ** 2) / 6)
    midday_dip = 30 * math.exp(-((hour - 12) ** 2) / 8)
    return 46 + evening_peak - midday_dip
