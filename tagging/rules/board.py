"""The coming hours' awards that tags do not cover, and what is still possible about each.

The Today page shows these *gaps* as a board, and the SC's warnings are made from them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from portal import markettime
from portal.exact import Fraction, quantity_text
from portal.markettime import HOUR
from tagging.rules import cuts, deadlines, matching
from tagging.rules.amendments import Amendments
from tagging.rules.awards import ENERGY, Key, Terms
from tagging.rules.book import CheckedTag
from tagging.rules.day import Day, Placement
from tagging.rules.matching import Match, MatchStatus

Amended = Mapping[str, Amendments]  # The keys are tag IDs.
_UNAMENDED = Amendments()


class Situation(StrEnum):
    """What has really happened to an hour that does not match its award."""

    DECLINED = "declined"
    PARTLY_ACCEPTED = "partly accepted"
    AWAITING_REVIEW = "awaiting review"
    CHANGE_PENDING = "change pending"
    CUT = "cut by a dispatcher"
    # In the rest, the SC can still mend a tag.
    ZEROED = "zeroed"
    DENIED = "denied"
    UNTAGGED = "untagged"
    UNAWARDED = "unawarded"
    UNDER = "under"
    OVER = "over"


_OUT_OF_THE_SCS_HANDS = {
    Situation.DECLINED,
    Situation.PARTLY_ACCEPTED,
    Situation.AWAITING_REVIEW,
    Situation.CHANGE_PENDING,
    Situation.CUT,
}


@dataclass(frozen=True)
class Deadline:
    """A deadline for one hour, with the name that schedulers know it by."""

    name: str
    at: datetime


class _CutTag(NamedTuple):
    checked: CheckedTag
    cut: cuts.Cut


@dataclass(frozen=True)
class Gap:
    """One hour of one award in which the tags fall short or run over."""

    day: Day
    key: Key
    slots: range
    match: Match  # This is the match of the hour's worst interval.
    amended: Amended = field(default_factory=dict, repr=False)

    @property
    def sc(self) -> str:
        return self.day.sc

    @cached_property
    def start(self) -> datetime:
        return markettime.intervals(self.day.trade_date)[self.slots.start]

    @property
    def position(self) -> markettime.Position:
        return markettime.position(self.start)

    @property
    def placement(self) -> Placement:
        return self.day.placements[self.key.market_id]

    @cached_property
    def tags(self) -> list[CheckedTag]:
        """The tags that cover the hour, and count or could be mended."""
        key = self.key
        if self.placement.is_dynamic:  # Its reserves ride on its energy tag.
            key = key._replace(product=ENERGY)
        return [
            checked
            for checked, _ in self.day.legs.get(key, ())
            if self.start in checked.tag.hours and (checked.counts or not checked.tag.state)
        ]

    @cached_property
    def terms(self) -> list[Terms]:
        """The award in each interval of the hour that has one."""
        of_day = self.day.terms(self.key)
        return [terms for slot in self.slots if (terms := of_day[slot])]

    @cached_property
    def answer(self) -> Terms | None:
        """The award, if the SC has told ADS that it will deliver something else."""
        for terms in self.terms:
            is_answered = terms.ads_mw is not None
            if is_answered and matching.wanted_mw(self.match, terms) != self.match.award_mw:
                return terms
        return None

    @property
    def wanted_mw(self) -> Fraction:
        """What the tags should add up to."""
        return self.answer.ads if self.answer else self.match.award_mw

    @cached_property
    def failed_tag(self) -> CheckedTag | None:
        """A tag that would have filled the gap if it counted, preferring one that still may."""
        if not self.match.missing_mw:
            return None
        failed = [checked for checked in self.tags if not checked.counts]
        for checked in failed:
            if checked.awaits_review:
                return checked
        return failed[0] if failed else None

    @cached_property
    def situation(self) -> Situation:
        """The first explanation that fits, starting with those that the SC cannot mend."""
        match = self.match
        lower, higher = sorted([self.wanted_mw, match.award_mw])
        # An answer in ADS explains the gap only if the tags lie between it and the award.
        if self.answer and lower <= match.tagged_mw <= higher:
            is_declined = not self.answer.ads or self.answer.ads > self.answer.hasp
            return Situation.DECLINED if is_declined else Situation.PARTLY_ACCEPTED
        if self._pending_tag:
            return Situation.CHANGE_PENDING
        if self._cut:
            return Situation.CUT
        if failed := self.failed_tag:
            return Situation.AWAITING_REVIEW if failed.awaits_review else Situation(failed.verdict)
        if match.status in (MatchStatus.UNTAGGED, MatchStatus.ZEROED):
            return Situation.UNTAGGED
        if match.status == MatchStatus.UNAWARDED:
            return Situation.UNAWARDED
        return Situation.UNDER if match.missing_mw else Situation.OVER

    @property
    def can_be_mended(self) -> bool:
        """Whether there is anything for the SC to do."""
        return self.situation not in _OUT_OF_THE_SCS_HANDS

    @property
    def tag_to_open(self) -> CheckedTag | None:
        """The tag that the situation is about."""
        cut_tag = self._cut.checked if self._cut else None
        counting = next((checked for checked in self.tags if checked.counts), None)
        return self._pending_tag or cut_tag or self.failed_tag or counting

    @property
    def why(self) -> str:
        """The situation, in a sentence or two for the SC."""
        answered = self._answer_text()
        if self.situation in (Situation.DECLINED, Situation.PARTLY_ACCEPTED):
            return answered
        return f"{answered} {self._tags_text()}".strip()

    def next_deadline(self, now: datetime) -> Deadline | None:
        upcoming = [
            Deadline("T-45", self.start - deadlines.T_45),
            Deadline("T-40", self.start - deadlines.T_40),
            Deadline("T-20", self.start - deadlines.T_20),
        ]
        if any(terms.da_mw for terms in self.terms):
            upcoming.insert(0, Deadline("15:00", deadlines.preschedule(self.day.trade_date)))
        return next((deadline for deadline in upcoming if deadline.at >= now), None)

    @cached_property
    def _pending_tag(self) -> CheckedTag | None:
        """A counting tag with a change to this hour that awaits a dispatcher."""
        for checked in self.tags:
            if not checked.counts:
                continue
            for change in self._amendments(checked).pending:
                if change.start < self.start + HOUR and self.start < change.stop:
                    return checked
        return None

    @cached_property
    def _cut(self) -> _CutTag | None:
        """A dispatcher's cut that leaves the hour short."""
        if self.key.product != ENERGY or not self.match.missing_mw:
            return None
        start, stop = self.start, self.start + HOUR
        for checked in self.tags:
            if not checked.counts:
                continue
            from_portal = self._amendments(checked).changes
            for cut in cuts.in_force(checked.tag, start, stop, from_portal=from_portal):
                return _CutTag(checked, cut)
        return None

    def _amendments(self, checked: CheckedTag) -> Amendments:
        return self.amended.get(checked.tag.tag_id) or _UNAMENDED

    def _answer_text(self) -> str:
        if self.answer is None:
            return ""
        accepted, awarded = map(quantity_text, (self.answer.ads, self.answer.hasp))
        if not self.answer.ads:
            text = f"{awarded} MW were declined in ADS"
        elif self.answer.ads > self.answer.hasp:
            text = f"The cut to {awarded} MW was declined in ADS, which keeps {accepted} MW"
        else:
            text = f"{accepted} of {awarded} MW were accepted in ADS"
        if self.answer.is_answered_late:
            text += ", after T-40"
        reason = self.answer.decline_reason
        return f"{text}: {reason}." if reason else f"{text}."

    def _tags_text(self) -> str:
        if pending := self._pending_tag:
            return f"A change to tag {pending.tag.tag_id} awaits a dispatcher."
        if self._cut:
            checked, cut = self._cut
            text = f"A dispatcher cut tag {checked.tag.tag_id} to {quantity_text(cut.mw)} MW"
            return f"{text}: {cut.reason.rstrip('.')}." if cut.reason else f"{text}."
        if failed := self.failed_tag:
            outcome = "awaits review" if failed.awaits_review else f"is {failed.verdict}"
            cause = failed.findings[0].message if failed.findings else ""
            return f"Tag {failed.tag.tag_id} {outcome}. {cause}".strip()
        if self.situation == Situation.UNTAGGED:
            return "There is no tag."
        is_unawarded = self.situation == Situation.UNAWARDED
        against = "no award" if is_unawarded else f"{quantity_text(self.wanted_mw)} MW"
        return f"Tagged {quantity_text(self.match.tagged_mw)} MW against {against}."


# An estimate gives the dollars that a gap puts at risk, or None if there is no price to go by.
# The settlements package supplies it, as this one knows no prices.
Estimate = Callable[[Gap], Decimal | None]


def gaps(
    day: Day, *, start: datetime, stop: datetime, amended: Amended | None = None
) -> Iterator[Gap]:
    """Yield the day's gaps in the hours that overlap a span."""
    hours = [
        markettime.slots_of_hour(day.trade_date, hour_ending)
        for hour_ending, hour in markettime.hours(day.trade_date).items()
        if start < hour + HOUR and hour < stop
    ]
    if not hours:
        return
    for key in day.keys:
        matches = matching.matches(day, key)
        for slots in hours:
            off = [match for match in matches[slots.start : slots.stop] if match and _is_off(match)]
            if off and (worst := matching.worst(off)):
                yield Gap(day, key, slots, worst, amended or {})


def _is_off(match: Match) -> bool:
    """A tag above its award is no gap if a curtailment holds it to the award or below."""
    return match.award_mw != match.tagged_mw and bool(match.missing_mw or match.excess_mw)


def hours_text(gaps_of_a_day: Sequence[Gap]) -> str:
    """Name the hours of some gaps, as in "HE7-9, 12". The gaps must be in time order."""
    runs: list[list[Gap]] = []
    for gap in gaps_of_a_day:
        if runs and runs[-1][-1].start + HOUR == gap.start:
            runs[-1].append(gap)
        else:
            runs.append([gap])
    texts = []
    for run in runs:
        first, last = run[0].position.hour_ending, run[-1].position.hour_ending
        texts.append(str(first) if first == last else f"{first}-{last}")
    return "HE" + ", ".join(texts)


@dataclass(frozen=True)
class Horizon:
    """How far ahead an SC's awards are loaded, and so how far an empty board can be trusted."""

    sc: str
    # Each of these is None if nothing is loaded for the hour under way or a later one.
    last_award: markettime.Position | None
    last_hasp: markettime.Position | None


def horizon(days: Sequence[Day], *, now: datetime) -> Horizon:
    """Find the last interval with an award, and the last with HASP results, in one SC's days."""
    awarded, with_hasp = [], []
    for day in days:
        starts = markettime.intervals(day.trade_date)
        for award in day.awards:
            # Only the latest intervals matter, so each award is read backwards from its end.
            for start, terms in zip(reversed(starts), reversed(award.terms), strict=True):
                if terms is None:
                    continue
                awarded.append(start)
                if terms.hasp_mw is not None:
                    with_hasp.append(start)
                    break
    return Horizon(days[0].sc, _last_if_ahead(awarded, now), _last_if_ahead(with_hasp, now))


def _last_if_ahead(starts: Sequence[datetime], now: datetime) -> markettime.Position | None:
    if starts and max(starts) >= markettime.floor(now, HOUR):
        return markettime.position(max(starts))
    return None


def urgency(gap: Gap, now: datetime) -> tuple[bool, datetime, datetime]:
    """A key that sorts gaps by their next deadline. Those that are past them all come last."""
    deadline = gap.next_deadline(now)
    due = deadline.at if deadline else gap.start
    return deadline is None, due, gap.start
