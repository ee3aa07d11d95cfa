"""An e-Tag, as the JSON file spells it.

An e-Tag is the electronic record of power that is scheduled from one balancing authority (BA) to
another. It has a path, which runs from a source through transmission segments to a sink, and a
profile of MW over time.

Validation here decides only whether a tag can be read. Text is kept exactly as typed, because a
stray space is the very mistake that the rule book has to find. A ``ValueError`` here names what was
expected, as ``reading.causes`` puts it after the word "expected".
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

# A tag that the real tagging system reports in one of these states delivers its profile.
COUNTING_STATES = (
    "implemented",
    "confirmed",
    "terminated",
    # OATI's tagging system uses the rest for a tag that has changed since it was implemented.
    "adjusted",
    "curtailed",
    "extended",
    "reloaded",
)
EMERGENCY = "EMERGENCY"  # The type of tag for energy that CAISO itself asked for.
LONGEST_DAYS = 3660
LONGEST_TEXT = 1000

# These tokens, in a segment's Misc Info, tell CAISO which award the tag is for.
CONTRACT_TOKEN = "CAISO_CONTRACT"
PRODUCT_TOKEN = "CAISO_PRODUCT"
RESOURCE_TOKEN = "CAISO_RES_ID"
PRIORITY_TOKEN = "CAISO_PRIORITY_TYPE"

# A file may leave these out. ``Tag.assumed`` then lists them.
SUBMITTED_AT: Final = "submitted_at"  # The tag is taken as on time for every deadline.
TRANSMISSION: Final = "transmission_mw"  # The transmission is taken to equal the energy.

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
    """Put text in lower case, and read blank text as absent."""
    if not isinstance(value, str):
        return value
    return value.strip().lower() or None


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


class TagPart(BaseModel):
    """The base of a tag and of everything in it. Each is frozen once it has been read."""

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
            absent = known - data.keys()
            if near := difflib.get_close_matches(key.lower(), absent, n=1, cutoff=0.8):
                raise ValueError(f"the key {near[0]!r} in place of {key!r}")
        return {key: value for key, value in data.items() if value is not None}


class Span(TagPart):
    """A stretch of time that includes its start and excludes its stop."""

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
    """One row of the profile: the MW that flow, and the MW of transmission reserved for them."""

    energy_mw: Megawatts
    transmission_mw: Megawatts

    @model_validator(mode="after")
    def _on_whole_minutes(self) -> Self:
        for edge in (self.start, self.stop):
            if edge.second or edge.microsecond:
                raise ValueError(
                    f"a start and stop on whole minutes, but one is {edge.isoformat()}"
                )
        return self


# The values are separate arguments so that ``typed`` can tell 1 from True, which is no MW.
@lru_cache(maxsize=32768, typed=True)
def _read_block(keys: tuple[str, ...], *values: Any) -> Block:
    return Block.model_validate(dict(zip(keys, values, strict=True)))


def _read_profile(profile: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """A market's tags repeat the same hours and MW, so each distinct block is read only once."""
    if isinstance(profile, list):
        # If a block cannot be read, the usual validation below says which one and why.
        with suppress(AttributeError, TypeError, ValueError):
            return tuple([_read_block(tuple(block), *block.values()) for block in profile])
    return validate(profile)


class TagChange(Span):
    """A change to part of the profile, made after the tag was submitted.

    An adjustment sets new MW, and the SC answers for it. A curtailment is a limit that a BA or a
    transmission provider sets for reliability. A reload lifts the limit that the same issuer set.
    """

    model_config = ConfigDict(title="Change")  # The API's schema publishes this name.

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
    """The energy that a dynamic tag really delivered, which is reported afterwards."""

    energy_mwh: Megawatts


class MarketRow(TagPart):
    """One company in the chain that buys and sells the energy, by its PSE code."""

    pse: Text
    product: Text = ""


def is_cisosys(point: str) -> bool:
    """Whether the point is, or is meant to be, one that stands for CAISO's market as a whole."""
    return point.upper().startswith("CISOSYS")


class PathEnd(TagPart):
    """The source or the sink: where the energy is generated, or where it is used."""

    model_config = ConfigDict(title="Endpoint")  # The API's schema publishes this name.

    ba: Text
    pse: Text
    point: Text

    @property
    def is_cisosys(self) -> bool:
        return is_cisosys(self.point)


class Token(TagPart):
    """One name and value in a segment's Misc Info."""

    token: Text
    value: LongText = ""


class Segment(TagPart):
    """One stretch of transmission, from a point of receipt (POR) to a point of delivery (POD).

    ``tsp`` provides the transmission, and ``mo`` is the market operator. ``oasis`` holds the
    reservation's number or, inside CAISO, a market ID.
    """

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
        """The scheduling entities that are not blank. A valid segment has one, which is its BA."""
        return [entity for entity in self.scheduling_entities if entity.strip()]

    def value(self, token: str) -> str | None:
        """Return the first value that Misc Info gives the token, if it gives any."""
        return next((item.value for item in self.misc if item.token == token), None)


class Tag(TagPart):
    """A whole e-Tag. ``models.Tag`` stores one as JSON."""

    tag_id: Name
    sc: Name
    type: Annotated[TagType, BeforeValidator(_upper)]
    submitted_at: Instant
    state: Annotated[State | None, BeforeValidator(_lower)] = None
    market_path: tuple[MarketRow, ...]
    source: PathEnd
    segments: tuple[Segment, ...]
    sink: PathEnd
    profile: Annotated[tuple[Block, ...], WrapValidator(_read_profile)]
    changes: tuple[TagChange, ...] = ()
    actuals: tuple[Actual, ...] = ()
    # This is left out of the JSON when it is empty, so that other tags keep their stored form.
    assumed: Annotated[
        tuple[Literal["submitted_at", "transmission_mw"], ...], Field(exclude_if=operator.not_)
    ] = ()

    @model_validator(mode="after")
    def _has_one_profile(self) -> Self:
        if not self.profile:
            raise ValueError("at least one block in the profile")
        for earlier, later in pairwise(self.blocks):
            if later.start < earlier.stop:
                overlap = markettime.pacific_text(later.start)
                raise ValueError(f"profile blocks that do not overlap, but two cover {overlap}")
        if len(self.dates) > LONGEST_DAYS:
            raise ValueError(f"a profile of at most {LONGEST_DAYS:,} days")
        return self

    def with_values(self, **values: Any) -> "Tag":
        """Return a copy with some fields changed. Unlike ``model_copy``, this drops the cached
        properties, which were derived from the old values.
        """
        attributes = vars(self)
        fields = {name: attributes[name] for name in attributes.keys() & Tag.model_fields.keys()}
        return Tag.model_construct(**(fields | values))

    def submitted(self, at: datetime) -> "Tag":
        """Return a copy with this submission time, which is then no longer an assumed one."""
        assumed = tuple(name for name in self.assumed if name != SUBMITTED_AT)
        return self.with_values(submitted_at=at, assumed=assumed)

    @property
    def fingerprint(self) -> str:
        """A hash of what its author wrote, leaving out when, and all that has happened since."""
        history = {"submitted_at", "state", "changes", "actuals", "assumed"}
        written = self.model_dump_json(exclude=history)
        return hashlib.sha256(written.encode()).hexdigest()

    @property
    def ends(self) -> list[tuple[str, PathEnd]]:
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
        """Whether it was loaded as history with no submission time, so ``submitted_at`` is only a
        stand-in.
        """
        return SUBMITTED_AT in self.assumed

    @property
    def is_emergency(self) -> bool:
        return self.type == EMERGENCY

    @property
    def is_dynamic(self) -> bool:
        """Whether its flow follows a generator from moment to moment, so that its profile is only
        an estimate.
        """
        return self.type in {"DYNAMIC", "PSEUDO_TIE"}

    @cached_property
    def blocks(self) -> list[Block]:
        """The profile in time order."""
        return sorted(self.profile, key=lambda block: block.start)

    @cached_property
    def history(self) -> list[TagChange]:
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
        days: set[date] = set()
        for block in self.blocks:
            days.update(markettime.trade_dates(block.start, block.stop))
        return sorted(days)

    @cached_property
    def intervals(self) -> set[datetime]:
        """The start of each interval that a block covers."""
        starts: set[datetime] = set()
        for block in self.blocks:
            starts.update(markettime.steps(block.start, block.stop))
        return starts

    @cached_property
    def hours(self) -> list[datetime]:
        """The start of each hour that a block covers, in order."""
        starts: set[datetime] = set()
        for block in self.blocks:
            starts.update(markettime.steps(block.start, block.stop, markettime.HOUR))
        return sorted(starts)


# These are the released names.
Part = TagPart
Change = TagChange
Endpoint = PathEnd
