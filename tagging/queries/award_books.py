"""The awards that the rules need for a tag, and no more."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from django.db.models import QuerySet

from portal.markettime import DateRange, one_day
from portal.masterfile.records import MasterFile
from tagging.queries import days
from tagging.rules.awards import Award, AwardBook
from tagging.rules.etag import Tag
from tagging.rules.legs import read_crossings


class AwardBooks:
    """Reads one SC's awards for its tags, including any that a draft is about to write."""

    def __init__(self, sc: str, registered: MasterFile, unwritten: Iterable[Award] = ()) -> None:
        self._sc, self._registered = sc, registered
        self._unwritten: dict[date, list[Award]] = defaultdict(list)
        for award in unwritten:
            self._unwritten[award.trade_date].append(award)
        self._whole_days: dict[date, AwardBook] = {}

    def for_tag(self, tag: Tag) -> AwardBook:
        """All the awards of its first day, and those of the IDs that it names on its other days.

        The rules look at other IDs only to see whether HASP has run for the tag's first hour, and
        to suggest what a mistyped ID was meant to be.
        """
        first, *later = tag.days
        if first not in self._whole_days:
            rows = days.award_rows(self._sc, one_day(first))
            self._whole_days[first] = AwardBook(self._read(rows, self._unwritten[first]))
        if not later:
            return self._whole_days[first]
        market_ids = {leg.market_id for leg in read_crossings(tag, self._registered)}
        market_ids |= {segment.oasis for segment in tag.segments}
        rows = days.award_rows(self._sc, DateRange(later[0], later[-1]))
        unwritten = (award for day in later for award in self._unwritten[day])
        on_later_days = self._read(
            rows.filter(market_id__in=market_ids),
            (award for award in unwritten if award.key.market_id in market_ids),
        )
        return AwardBook([*self._whole_days[first].awards, *on_later_days])

    def _read(self, rows: QuerySet, unwritten: Iterable[Award]) -> list[Award]:
        """An unwritten award takes the place of the stored one with its date and key."""
        awards = [*days.awards_in(rows), *unwritten]
        by_key = {(award.trade_date, award.key): award for award in awards}
        return [by_key[key] for key in sorted(by_key)]
