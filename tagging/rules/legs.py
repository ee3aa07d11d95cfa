"""Where a tag's path enters or leaves CAISO, and the market data that it carries there."""

import re
from dataclasses import dataclass

from portal.files.cells import ID_LENGTH, QUOTES
from portal.masterfile.records import NO_CONTRACT, Direction, MasterFile
from tagging.rules.awards import ENERGY, Key
from tagging.rules.etag import CONTRACT_TOKEN, PRODUCT_TOKEN, RESOURCE_TOKEN, Segment, Tag

CISO = "CISO"

# A stray character is a space, an invisible character or a quote, as pasting often leaves behind.
_STRAY = re.compile(rf"[\s\u200b\ufeff{QUOTES}]")


@dataclass(frozen=True)
class Leg:
    """One crossing of CAISO's border: an import or an export, to be matched with an award.

    A tag that wheels power through CAISO has two legs. Values are as they were typed, with the
    market's defaults where they are absent.
    """

    direction: str
    segment: int  # This is the index of the segment that carries the market data.
    point: str
    intertie: str  # This is empty if the point belongs to no intertie.
    is_transaction: bool  # The market ID is a Transaction ID if so, and otherwise a Resource ID.
    market_id: str
    product: str
    contract: str

    @property
    def adjacent(self) -> int:
        """The index of the segment just outside CAISO. An index past either end of the segments
        stands for the source or the sink.
        """
        return self.segment - 1 if self.direction == Direction.IMPORT else self.segment + 1

    @property
    def uses_crn(self) -> bool:
        """Whether it flows on a transmission right, named by its contract reference number."""
        return self.contract != NO_CONTRACT

    @property
    def key(self) -> Key:
        return Key(self.market_id, self.product, self.contract)

    @property
    def intended_key(self) -> Key:
        """The key that its author meant, with stray characters and letter case put right."""
        market_id, product, contract = map(without_strays, self.key)
        if contract.upper() == NO_CONTRACT:
            contract = NO_CONTRACT
        return Key(market_id, product.upper(), contract)


def is_inside(segment: Segment) -> bool:
    """Whether the segment is in CAISO. Its scheduling entity decides, or its TSP if it does not
    have exactly one.
    """
    entities = segment.entities
    if len(entities) == 1:
        return entities[0] == CISO
    return segment.tsp == CISO


def has_stray_character(value: str) -> bool:
    return bool(_STRAY.search(value))


def without_strays(value: str) -> str:
    return _STRAY.sub("", value)


def describe_stray(value: str) -> str:
    """Name the stray character in a value for a message, as in "a trailing space"."""
    if any(character in QUOTES for character in value):
        return "a quote"
    if _STRAY.match(value[-1:]):
        return "a trailing space"
    if _STRAY.match(value):
        return "a leading space"
    return "a space"


def is_stacked(oasis: str) -> bool:
    """Whether an OASIS field holds more than one ID, which CAISO does not allow."""
    return len(_ids_in(oasis)) > 1


def read_crossings(tag: Tag, master_file: MasterFile) -> list[Leg]:
    """Return a leg for every place where the path, as typed, enters or leaves CAISO."""
    inside = [is_inside(segment) for segment in tag.segments]
    previous_is_inside = [tag.source.ba == CISO, *inside[:-1]]
    next_is_inside = [*inside[1:], tag.sink.ba == CISO]
    legs = []
    for index in range(len(tag.segments)):
        if inside[index] and not previous_is_inside[index]:
            legs.append(_leg(tag, index, Direction.IMPORT, master_file))
        if inside[index] and not next_is_inside[index]:
            legs.append(_leg(tag, index, Direction.EXPORT, master_file))
    return legs


def without_accidents(tag: Tag, crossings: list[Leg]) -> list[Leg]:
    """Keep only the crossings that the tag's author meant.

    One wrong BA makes the path seem to cross at a point that is no intertie. Its author wrote no
    market data for that crossing, so checking it would only repeat the one mistake.
    """
    at_interties = {leg.segment for leg in crossings if leg.intertie}
    return [leg for leg in crossings if not _is_accident(tag, leg, at_interties)]


def _is_accident(tag: Tag, crossing: Leg, segments_at_interties: set[int]) -> bool:
    if crossing.intertie:
        return False
    if crossing.segment in segments_at_interties:
        return True  # The segment's market data belongs to its other crossing.
    segment = tag.segments[crossing.segment]
    if crossing.is_transaction or segment.misc:
        return False  # Its author wrote market data here, so meant to cross here.
    return bool(segments_at_interties) or len(segment.entities) != 1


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
    market_id = resource_id if resource_id and not is_transaction else segment.oasis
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
