"""Where a tag's path enters or leaves CAISO, and the market data that it carries there."""

import re
from dataclasses import dataclass

from portal.files.cells import ID_LENGTH, QUOTES
from portal.masterfile.records import NO_CONTRACT, Direction, MasterFile
from tagging.rules.awards import ENERGY, Key
from tagging.rules.etag import CONTRACT_TOKEN, PRODUCT_TOKEN, RESOURCE_TOKEN, Segment, Tag

CISO = "CISO"

_STRAY = re.compile(rf"[\s\u200b\ufeff{QUOTES}]")


@dataclass(frozen=True)
class Leg:
    """A wheel-through has two. Values are as typed, with the market's defaults where absent."""

    direction: str
    segment: int  # The index of the segment that carries the market data.
    point: str
    intertie: str  # Empty when the point is no intertie's.
    is_transaction: bool
    market_id: str
    product: str
    contract: str

    @property
    def adjacent(self) -> int:
        """The index of the row just outside. Past either end, that is the source or the sink."""
        return self.segment + (-1 if self.direction == Direction.IMPORT else 1)

    @property
    def uses_crn(self) -> bool:
        return self.contract != NO_CONTRACT

    @property
    def key(self) -> Key:
        return Key(self.market_id, self.product, self.contract)

    @property
    def intended_key(self) -> Key:
        """What its author meant, as far as stray characters and letter case hide that."""
        market_id, product, contract = map(without_strays, self.key)
        is_none = contract.upper() == NO_CONTRACT
        return Key(market_id, product.upper(), NO_CONTRACT if is_none else contract)


def is_inside(segment: Segment) -> bool:
    """The scheduling entity decides. Where there is not exactly one, the TSP does."""
    entities = segment.entities
    return (entities[0] if len(entities) == 1 else segment.tsp) == CISO


def has_stray_character(value: str) -> bool:
    return bool(_STRAY.search(value))


def without_strays(value: str) -> str:
    return _STRAY.sub("", value)


def describe_stray(value: str) -> str:
    """Such as "a trailing space"."""
    if any(character in QUOTES for character in value):
        return "a quote"
    if _STRAY.match(value[-1:]):
        return "a trailing space"
    return "a leading space" if _STRAY.match(value) else "a space"


def is_stacked(oasis: str) -> bool:
    return len(_ids_in(oasis)) > 1


def read_crossings(tag: Tag, master_file: MasterFile) -> list[Leg]:
    inside = [tag.source.ba == CISO, *map(is_inside, tag.segments), tag.sink.ba == CISO]
    legs = []
    for index in range(len(tag.segments)):
        before, here, after = inside[index : index + 3]
        if here and not before:
            legs.append(_leg(tag, index, Direction.IMPORT, master_file))
        if here and not after:
            legs.append(_leg(tag, index, Direction.EXPORT, master_file))
    return legs


def without_accidents(tag: Tag, crossings: list[Leg]) -> list[Leg]:
    """The crossings that were meant.

    One wrong BA makes the path seem to cross at a point that is no intertie. Its author wrote no
    market data for that crossing, so checking it would only repeat the one mistake.
    """
    at_interties = {leg.segment for leg in crossings if leg.intertie}

    def is_accident(leg: Leg) -> bool:
        segment = tag.segments[leg.segment]
        is_bare = not (leg.is_transaction or segment.misc)
        is_in_doubt = bool(at_interties) or len(segment.entities) != 1
        return leg.segment in at_interties or (is_bare and is_in_doubt)

    return [leg for leg in crossings if leg.intertie or not is_accident(leg)]


def _leg(tag: Tag, index: int, direction: Direction, master_file: MasterFile) -> Leg:
    segment = tag.segments[index]
    point = segment.por if direction == Direction.IMPORT else segment.pod
    # A verdict is for the whole tag, so a renaming in mid-tag must not deny its earlier days.
    tie = master_file.tie_at(point, tag.dates.first)
    resource_id = segment.value(RESOURCE_TOKEN)
    contract = segment.value(CONTRACT_TOKEN) or NO_CONTRACT
    # Stray characters and stacked IDs are findings of their own, and do not change what it names.
    oasis = without_strays(segment.oasis)
    if resource_id and resource_id in _ids_in(segment.oasis):
        oasis = without_strays(resource_id)
    is_transaction = (
        master_file.is_transaction_id(oasis)
        and (resource_id is None or without_strays(resource_id) == oasis)
        and without_strays(contract).upper() == NO_CONTRACT
    )
    market_id = segment.oasis if is_transaction else resource_id or segment.oasis
    return Leg(
        direction=direction.value,
        segment=index,
        point=point,
        intertie=tie.code if tie else "",
        is_transaction=is_transaction,
        # Longer values, such as stacked IDs, name nothing, but must still fit on a statement.
        market_id=market_id[:ID_LENGTH],
        product=segment.value(PRODUCT_TOKEN) or ENERGY,
        contract=contract[:ID_LENGTH],
    )


def _ids_in(oasis: str) -> list[str]:
    return [part for part in re.split(r"[,;/\s]+", oasis) if part.strip(QUOTES)]
