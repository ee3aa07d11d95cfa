"""The Master File as plain values, for the rules to read."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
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
    """Which way power crosses the border: an import flows into CAISO."""

    IMPORT = "import"
    EXPORT = "export"


class ResourceKind(StrEnum):
    """How a resource is scheduled.

    A static schedule is fixed before it flows. A dynamic one follows its generator from moment to
    moment. A pseudo-tie is a generator outside CAISO that is run as if it were inside.
    """

    STATIC = "static"
    DYNAMIC = "dynamic"
    PSEUDO_TIE = "pseudo_tie"


@dataclass(frozen=True)
class Tie:
    """An intertie's values on some date."""

    code: str
    tag_point: str  # What a tag's path calls it.
    adjacent_bas: Sequence[str]  # The balancing authorities on its far side.
    zone: str
    price_node: str

    @classmethod
    def of(cls, code: str, values: Values) -> "Tie":
        return cls(
            code=code,
            tag_point=values["tag_point"],
            adjacent_bas=values["adjacent_bas"],
            zone=values["zone"],
            price_node=values["price_node"],
        )


@dataclass(frozen=True, kw_only=True)
class Record:
    """Something registered to an SC, from its start date to its end date, both included."""

    # With the start date, the fields that tell one record from another. The first is its ID.
    IDENTITY: ClassVar[tuple[str, ...]]

    sc: str
    start_date: date
    end_date: date | None = None

    @classmethod
    def id_field(cls) -> str:
        """The name of the field that holds the record's ID."""
        return cls.IDENTITY[0]

    @classmethod
    def key_fields(cls) -> list[str]:
        """The names of the values in ``key``."""
        return [*cls.IDENTITY, "start_date"]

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
        """Its ID."""
        return self.identity[0]


@dataclass(frozen=True, kw_only=True)
class Resource(Record):
    """A Resource ID, under which an SC bids and tags at one intertie in one direction."""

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
    """A contract reference number, which names an SC's right to some MW of transmission."""

    IDENTITY = ("crn", "sc", "intertie", "direction")

    crn: str
    type: str
    intertie: str
    direction: str
    limit_mw: Decimal


@dataclass(frozen=True, kw_only=True)
class CisosysPoint(Record):
    """Leave for one of an SC's PSE codes to name CAISO's market as a tag's source or sink.

    A PSE code is what a tag calls the purchasing-selling entity, the company that trades the
    energy.
    """

    IDENTITY = ("point", "sc", "pse")

    point: str
    pse: str
    use: str

    def allows(self, use: str) -> bool:
        return self.use in {use, "both"}


@dataclass(frozen=True, kw_only=True)
class Alternate(Record):
    """Dates on which a dynamic resource is tagged at another intertie than its own."""

    IDENTITY = ("resource_id",)

    resource_id: str
    alternate_intertie: str


R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class MasterFile:
    """The SCs, the interties and every SC's records, as they stood after one revision."""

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
        """One SC's records of one kind, whatever their dates."""
        return [record for record in self.records if record.sc == sc and isinstance(record, kind)]

    def named(self, kind: type[R], name: str) -> Sequence[R]:
        """Every record with this ID, whatever its SC and dates."""
        return self._index.get((kind, name), ())  # type: ignore[return-value]

    def on(self, day: date, kind: type[R], name: str, *, sc: str) -> Iterable[R]:
        """One SC's records with this ID that cover a trade date."""
        records = self.named(kind, name)
        return (record for record in records if record.sc == sc and day in record.dates)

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
        """The intertie that a tag calls by this name on that date, in any mix of capitals."""
        point = tag_point.casefold()
        if not self.tie_timelines:
            return self._ties_by_point.get(point)
        ties = self.ties_on(day).values()
        return next((tie for tie in ties if tie.tag_point.casefold() == point), None)

    def is_transaction_id(self, market_id: str) -> bool:
        """Whether an ID is a Transaction ID, which an SC uses for a bid with no resource."""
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
