"""An e-Tag, as the JSON file spells it.

Validation here decides only whether a tag can be read. Text is kept exactly as typed, because a
stray space is the very mistake that the rule book has to find.
"""

import difflib
import hashlib
import operator
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Annotated, Any, Final, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from portal import exact, markettime
from portal.files import cells, times
from portal.masterfile.records import NO_CONTRACT

COUNTING_STATES = (
    *("implemented", "confirmed", "terminated"),
    *("adjusted", "curtailed", "extended", "reloaded"),  # OATI's names for one that has changed.
)
LONGEST_DAYS = 3660
LONGEST_TEXT = 1000

CONTRACT_TOKEN = "CAISO_CONTRACT"
PRODUCT_TOKEN = "CAISO_PRODUCT"
RESOURCE_TOKEN = "CAISO_RES_ID"
PRIORITY_TOKEN = "CAISO_PRIORITY_TYPE"

# What a file may leave out, for Tieline to assume.
SUBMITTED_AT: Final = "submitted_at"  # It is taken as on time for every deadline.
TRANSMISSION: Final = "transmission_mw"  # It follows the energy.

_STYLE = cells.Style()


@lru_cache(maxsize=16384)
def _parsed(parse: cells.Parser, text: str) -> Any:
    return parse(text.strip(), _STYLE)


def _instant(value: object) -> Any:
    return _parsed(times.instant, str(value))


def _megawatts(value: object) -> Any:
    return _parsed(cells.megawatts, str(value))


def _printable(text: str) -> str:
    if "\0" in text:
        raise ValueError("text with no NUL character")
    return text


def _lower(value: object) -> object:
    return value.strip().lower() or None if isinstance(value, str) else value


def _upper(value: object) -> object:
    return value.strip().upper() if isinstance(value, str) else value


Instant = Annotated[datetime, BeforeValidator(_instant)]
Megawatts = Annotated[
    Decimal, BeforeValidator(_megawatts), PlainSerializer(lambda mw: exact.plain(mw))
]
Text = Annotated[str, Field(max_length=cells.ID_LENGTH), AfterValidator(_printable)]
LongText = Annotated[str, Field(max_length=LONGEST_TEXT), AfterValidator(_printable)]
Name = Annotated[Text, AfterValidator(lambda text: cells.check_identifier(text.strip()))]
TagType = Literal["NORMAL", "DYNAMIC", "PSEUDO_TIE", "CAPACITY", "EMERGENCY"]
State = Literal[
    "implemented",
    "confirmed",
    "terminated",
    "denied",
    "withdrawn",
    "cancelled",
    "expired",
    "adjusted",
    "curtailed",
    "extended",
    "reloaded",
]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, data: Any) -> Any:
        """Read null as absent. Ignore other keys, unless one looks like a misspelt known one."""
        if not isinstance(data, dict):
            return data
        known = cls.__pydantic_fields__.keys()
        if data.keys() <= known and None not in data.values():
            return data
        for key in data.keys() - known:
            if near := difflib.get_close_matches(key.lower(), known - data.keys(), 1, 0.8):
                raise ValueError(f"the key {near[0]!r} in place of {key!r}")
        return {key: value for key, value in data.items() if value is not None}


class Span(Part):
    start: Instant
    stop: Instant

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.stop <= self.start:
            raise ValueError("a stop after the start")
        return self

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.stop and other.start < self.stop


class Block(Span):
    energy_mw: Megawatts
    transmission_mw: Megawatts

    @model_validator(mode="after")
    def _on_whole_minutes(self) -> Self:
        for at in (self.start, self.stop):
            if at.second or at.microsecond:
                raise ValueError(f"a start and stop on whole minutes, but one is {at.isoformat()}")
        return self


@lru_cache(maxsize=32768, typed=True)
def _block(*keys_and_values: Any) -> Block:
    half = len(keys_and_values) // 2
    return Block.model_validate(
        dict(zip(keys_and_values[:half], keys_and_values[half:], strict=True))
    )


def _shared(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """A market's tags repeat the same hours and MW, so each such block is read once."""
    if isinstance(value, list):
        # If a block is at fault, the usual validation says which.
        with suppress(AttributeError, TypeError, ValueError):
            return tuple([_block(*block, *block.values()) for block in value])
    return validate(value)


class Change(Span):
    kind: Annotated[Literal["adjustment", "curtailment", "reload"], BeforeValidator(_lower)]
    at: Instant
    by: Text = ""
    reason: LongText = ""
    energy_mw: Megawatts | None = None
    transmission_mw: Megawatts | None = None

    @model_validator(mode="after")
    def _says_what_changes(self) -> Self:
        if self.kind == "adjustment" and self.energy_mw is None and self.transmission_mw is None:
            raise ValueError("energy_mw or transmission_mw on an adjustment")
        if self.kind == "curtailment" and self.energy_mw is None:
            raise ValueError("energy_mw, the limit, on a curtailment")
        if self.kind != "adjustment" and not self.issuer:
            raise ValueError(f"'by', the BA or TSP that issued the {self.kind}")
        return self

    @property
    def issuer(self) -> str:
        return self.by.strip().upper()


class Actual(Span):
    energy_mwh: Megawatts


class MarketRow(Part):
    pse: Text
    product: Text = ""


def is_cisosys(point: str) -> bool:
    """Whether it is one of the CISOSYS points, or is meant to be."""
    return point.upper().startswith("CISOSYS")


class Endpoint(Part):
    ba: Text
    pse: Text
    point: Text

    @property
    def is_cisosys(self) -> bool:
        return is_cisosys(self.point)


class Token(Part):
    token: Text
    value: LongText = ""


class Segment(Part):
    tsp: Text
    mo: Text = ""
    pse: Text = ""
    por: Text
    pod: Text
    scheduling_entities: tuple[Text, ...]
    product: Text
    oasis: LongText = ""
    misc: tuple[Token, ...] = ()

    @property
    def entities(self) -> list[str]:
        return [entity for entity in self.scheduling_entities if entity.strip()]

    def value(self, token: str) -> str | None:
        return next((item.value for item in self.misc if item.token == token), None)


class Tag(Part):
    tag_id: Name
    sc: Name
    type: Annotated[TagType, BeforeValidator(_upper)]
    submitted_at: Instant
    state: Annotated[State | None, BeforeValidator(_lower)] = None
    market_path: tuple[MarketRow, ...]
    source: Endpoint
    segments: tuple[Segment, ...]
    sink: Endpoint
    profile: Annotated[tuple[Block, ...], WrapValidator(_shared)]
    changes: tuple[Change, ...] = ()
    actuals: tuple[Actual, ...] = ()
    # It is written only if it holds something, so that other tags keep their stored JSON.
    assumed: Annotated[
        tuple[Literal["submitted_at", "transmission_mw"], ...], Field(exclude_if=operator.not_)
    ] = ()

    @model_validator(mode="after")
    def _has_one_profile(self) -> Self:
        if not self.profile:
            raise ValueError("at least one block in the profile")
        for earlier, later in pairwise(self.blocks):
            if later.start < earlier.stop:
                at = markettime.pacific_text(later.start)
                raise ValueError(f"profile blocks that do not overlap, but two cover {at}")
        if len(self.dates) > LONGEST_DAYS:
            raise ValueError(f"a profile of at most {LONGEST_DAYS:,} days")
        return self

    def with_values(self, **values: Any) -> "Tag":
        """Unlike ``model_copy``, this leaves behind what was derived from the old values."""
        own = {name: vars(self)[name] for name in vars(self).keys() & Tag.model_fields.keys()}
        return Tag.model_construct(**(own | values))

    def submitted(self, at: datetime) -> "Tag":
        """With a submission time that is known."""
        assumed = tuple(name for name in self.assumed if name != SUBMITTED_AT)
        return self.with_values(submitted_at=at, assumed=assumed)

    @property
    def fingerprint(self) -> str:
        """Of what its author wrote, whenever that was and whatever has happened since."""
        history = {"submitted_at", "state", "changes", "actuals", "assumed"}
        written = self.model_dump_json(exclude=history)
        return hashlib.sha256(written.encode()).hexdigest()

    @property
    def ends(self) -> list[tuple[str, Endpoint]]:
        return [("source", self.source), ("sink", self.sink)]

    @property
    def crns(self) -> set[str]:
        """The contracts that it names, as typed."""
        named = (segment.value(CONTRACT_TOKEN) for segment in self.segments)
        return {name[: cells.ID_LENGTH] for name in named if name and name != NO_CONTRACT}

    @property
    def names_a_crn(self) -> bool:
        return bool(self.crns)

    @property
    def is_taken_as_on_time(self) -> bool:
        """Whether it came as history with no submission time. Its own is then a stand-in."""
        return SUBMITTED_AT in self.assumed

    @property
    def is_emergency(self) -> bool:
        return self.type == "EMERGENCY"

    @property
    def is_dynamic(self) -> bool:
        return self.type in {"DYNAMIC", "PSEUDO_TIE"}

    @cached_property
    def blocks(self) -> list[Block]:
        return sorted(self.profile, key=lambda block: block.start)

    @cached_property
    def history(self) -> list[Change]:
        """The changes in the order that they apply."""
        return sorted(self.changes, key=lambda change: change.at)

    @cached_property
    def dates(self) -> markettime.DateRange:
        return markettime.trade_dates(self.blocks[0].start, self.blocks[-1].stop)

    @cached_property
    def days(self) -> list[date]:
        """The trade dates that a block covers. A profile may skip some."""
        if len(self.dates) == 1:
            return [self.dates.first]
        return sorted({d for b in self.blocks for d in markettime.trade_dates(b.start, b.stop)})

    @cached_property
    def intervals(self) -> set[datetime]:
        """The start of each interval that a block covers."""
        return {at for block in self.blocks for at in markettime.steps(block.start, block.stop)}

    @cached_property
    def hours(self) -> list[datetime]:
        steps = (markettime.steps(b.start, b.stop, markettime.HOUR) for b in self.blocks)
        return sorted({hour for covered in steps for hour in covered})
