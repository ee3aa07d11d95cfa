"""The Master File as plain values, for the rules to read."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import ClassVar, TypeVar

from portal.markettime import DateRange
from portal.masterfile.timelines import Timeline, Values

NO_CONTRACT = "NONE"
CISOSYS_POINTS = ("CISOSYS.NP15", "CISOSYS.SP15")
CRN_TYPES = ("ETC", "TOR", "CVR")
POINT_USES = ("source", "sink", "both")


class Direction(StrEnum):
    IMPORT = "import"
    EXPORT = "export"


class ResourceKind(StrEnum):
    STATIC = "static"
    DYNAMIC = "dynamic"
    PSEUDO_TIE = "pseudo_tie"


@dataclass(frozen=True)
class Tie:
    code: str
    tag_point: str
    adjacent_bas: Sequence[str]
    zone: str
    price_node: str

    @classmethod
    def of(cls, code: str, values: Values) -> "Tie":
        return cls(code, **{f.name: values[f.name] for f in fields(cls) if f.name != "code"})


@dataclass(frozen=True, kw_only=True)
class Record:
    """Something registered to an SC, from its start date to its end date, both included."""

    # With the start date, the fields that tell one record from another. The first is its ID.
    IDENTITY: ClassVar[tuple[str, ...]]

    sc: str
    start_date: date
    end_date: date | None = None

    @property
    def dates(self) -> DateRange:
        return DateRange(self.start_date, self.end_date or date.max)

    @property
    def identity(self) -> tuple[str, ...]:
        return tuple(getattr(self, name) for name in self.IDENTITY)

    @property
    def key(self) -> tuple[object, ...]:
        return (*self.identity, self.start_date)

    @property
    def name(self) -> str:
        return self.identity[0]


@dataclass(frozen=True, kw_only=True)
class Resource(Record):
    IDENTITY = ("resource_id",)

    resource_id: str
    intertie: str
    direction: str
    kind: str

    @property
    def is_dynamic(self) -> bool:
        """Pseudo-ties follow the same rules as dynamic resources."""
        return self.kind != ResourceKind.STATIC


@dataclass(frozen=True, kw_only=True)
class Crn(Record):
    IDENTITY = ("crn", "sc", "intertie", "direction")

    crn: str
    type: str
    intertie: str
    direction: str
    limit_mw: Decimal


@dataclass(frozen=True, kw_only=True)
class CisosysPoint(Record):
    IDENTITY = ("point", "sc", "pse")

    point: str
    pse: str
    use: str

    def allows(self, use: str) -> bool:
        return self.use in {use, "both"}


@dataclass(frozen=True, kw_only=True)
class Alternate(Record):
    IDENTITY = ("resource_id",)

    resource_id: str
    alternate_intertie: str


R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class MasterFile:
    """Reference data, and every SC's records."""

    # By SC, and by the intertie's code. These two hold the latest values, whatever their dates.
    pse_codes: Mapping[str, Sequence[str]]
    ties: Mapping[str, Tie]
    records: Sequence[Record]
    dedicated_rights: frozenset[tuple[str, str]] = field(default_factory=frozenset)
    # An SC or intertie that has no timeline here has the same values on all dates.
    sc_timelines: Mapping[str, Timeline] = field(default_factory=dict)
    tie_timelines: Mapping[str, Timeline] = field(default_factory=dict)
    _ties_by_day: dict[date, Mapping[str, Tie]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def changed(self, *, put: Iterable[Record] = (), drop: Iterable[Record] = ()) -> "MasterFile":
        """As it would stand with some records dropped, and others added or put in their place."""
        by_key = {(type(record), record.key): record for record in self.records}
        for record in drop:
            del by_key[type(record), record.key]
        by_key.update({(type(record), record.key): record for record in put})
        return replace(self, records=list(by_key.values()))

    def of(self, sc: str, kind: type[R]) -> list[R]:
        return [r for r in self.records if r.sc == sc and isinstance(r, kind)]

    def named(self, kind: type[R], name: str) -> Sequence[R]:
        """Every record with this ID, whatever its SC and dates."""
        return self._index.get((kind, name), ())  # type: ignore[return-value]

    def on(self, day: date, kind: type[R], name: str, *, sc: str) -> Iterable[R]:
        return (r for r in self.named(kind, name) if r.sc == sc and day in r.dates)

    def resource(self, sc: str, resource_id: str, day: date) -> Resource | None:
        return next(iter(self.on(day, Resource, resource_id, sc=sc)), None)

    def intertie_of(self, resource: Resource, day: date) -> str:
        """Where the resource is tagged, matched and priced that day, alternates included."""
        if resource.is_dynamic:
            for alternate in self.on(day, Alternate, resource.resource_id, sc=resource.sc):
                return alternate.alternate_intertie
        return resource.intertie

    def pse_codes_on(self, day: date, sc: str) -> Sequence[str]:
        if sc not in self.sc_timelines:
            return self.pse_codes.get(sc, ())
        codes: Sequence[str] = self.sc_timelines[sc].on(day).get("pse_codes", ())
        return codes

    def ties_on(self, day: date) -> Mapping[str, Tie]:
        """By code, the interties as they are on that trade date."""
        if not self.tie_timelines:
            return self.ties
        if day not in self._ties_by_day:
            ties = {code: tie for code, tie in self.ties.items() if code not in self.tie_timelines}
            for code, timeline in self.tie_timelines.items():
                if values := timeline.on(day):
                    ties[code] = Tie.of(code, values)
            self._ties_by_day[day] = ties
        return self._ties_by_day[day]

    def tie_at(self, tag_point: str, day: date = date.max) -> Tie | None:
        point = tag_point.casefold()
        if not self.tie_timelines:
            return self._ties_by_point.get(point)
        ties = self.ties_on(day).values()
        return next((tie for tie in ties if tie.tag_point.casefold() == point), None)

    def is_transaction_id(self, market_id: str) -> bool:
        return "-" in market_id and not self.named(Resource, market_id)

    @cached_property
    def _index(self) -> Mapping[tuple[type[Record], str], Sequence[Record]]:
        index = defaultdict(list)
        for record in self.records:
            index[type(record), record.name].append(record)
        return dict(index)

    @cached_property
    def _ties_by_point(self) -> Mapping[str, Tie]:
        return {tie.tag_point.casefold(): tie for tie in self.ties.values()}
