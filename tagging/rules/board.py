"""The coming hours' awards that tags do not cover, and what is still possible about each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from functools import cached_property

from portal import markettime
from portal.exact import Fraction, quantity_text
from portal.markettime import HOUR
from tagging.rules import cuts, deadlines, matching
from tagging.rules.amendments import Amendments
from tagging.rules.awards import ENERGY, Key, Terms
from tagging.rules.book import CheckedTag
from tagging.rules.day import Day, Placement
from tagging.rules.matching import Match, Status

Amended = Mapping[str, Amendments]  # By tag ID.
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
    name: str
    at: datetime


@dataclass(frozen=True)
class Gap:
    """One hour of one award in which the tags fall short or run over."""

    day: Day
    key: Key
    slots: range
    match: Match  # The hour's worst interval.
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
        match, answered = self.match, (terms for terms in self.terms if terms.ads_mw is not None)
        return next((t for t in answered if matching.wanted_mw(match, t) != match.award_mw), None)

    @property
    def wanted_mw(self) -> Fraction:
        """What the tags should add up to."""
        return self.answer.ads if self.answer else self.match.award_mw

    @cached_property
    def failed_tag(self) -> CheckedTag | None:
        """One that would have filled the gap. One that may yet be approved comes first."""
        failed = [checked for checked in self.tags if not checked.counts and self.match.missing_mw]
        return min(failed, key=lambda checked: not checked.awaits_review, default=None)

    @cached_property
    def situation(self) -> Situation:
        match = self.match
        lower, higher = sorted([self.wanted_mw, match.award_mw])
        if self.answer and lower <= match.tagged_mw <= higher:
            is_declined = not self.answer.ads or self.answer.ads > self.answer.hasp
            return Situation.DECLINED if is_declined else Situation.PARTLY_ACCEPTED
        if self._pending_tag:
            return Situation.CHANGE_PENDING
        if self._cut:
            return Situation.CUT
        if failed := self.failed_tag:
            return Situation.AWAITING_REVIEW if failed.awaits_review else Situation(failed.verdict)
        if match.status in (Status.UNTAGGED, Status.ZEROED):
            return Situation.UNTAGGED
        if match.status == Status.UNAWARDED:
            return Situation.UNAWARDED
        return Situation.UNDER if match.missing_mw else Situation.OVER

    @property
    def can_be_mended(self) -> bool:
        """Whether there is anything for the SC to do."""
        return self.situation not in _OUT_OF_THE_SCS_HANDS

    @property
    def tag_to_open(self) -> CheckedTag | None:
        """The tag that the situation is about."""
        cut_tag = self._cut[0] if self._cut else None
        counting = next((checked for checked in self.tags if checked.counts), None)
        return self._pending_tag or cut_tag or self.failed_tag or counting

    @property
    def why(self) -> str:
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
        for checked in self.tags:
            for change in self._amendments(checked).pending if checked.counts else ():
                if change.start < self.start + HOUR and self.start < change.stop:
                    return checked
        return None

    @cached_property
    def _cut(self) -> tuple[CheckedTag, cuts.Cut] | None:
        """A dispatcher's cut that leaves the hour short."""
        if self.key.product != ENERGY or not self.match.missing_mw:
            return None
        for checked in self.tags:
            own = self._amendments(checked).changes
            for cut in cuts.in_force(checked.tag, self.start, self.start + HOUR, from_portal=own):
                if checked.counts:
                    return checked, cut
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
        text += ", after T-40" if self.answer.is_answered_late else ""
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


# Dollars at risk, or None with no price to go by. Settlements supplies this.
Estimate = Callable[[Gap], Decimal | None]


def gaps(
    day: Day, *, start: datetime, stop: datetime, amended: Amended | None = None
) -> Iterator[Gap]:
    """Those in the hours that overlap a span."""
    hours = [
        at for at in markettime.hours(day.trade_date).values() if start < at + HOUR and at < stop
    ]
    firsts = [markettime.slot_of(hour) for hour in hours]
    for key in day.keys if hours else ():
        found = matching.matches(day, key)
        for first in firsts:
            off = [m for m in found[first : first + 4] if m and m.award_mw != m.tagged_mw]
            if off and (match := matching.worst([m for m in off if m.missing_mw or m.excess_mw])):
                yield Gap(day, key, range(first, first + 4), match, amended or {})


def hours_text(gaps_of_a_day: Sequence[Gap]) -> str:
    """Such as "HE7-9, 12". The gaps are in time order."""
    runs: list[list[Gap]] = []
    for gap in gaps_of_a_day:
        if runs and runs[-1][-1].start + HOUR == gap.start:
            runs[-1].append(gap)
        else:
            runs.append([gap])
    ends = ((run[0].position.hour_ending, run[-1].position.hour_ending) for run in runs)
    return "HE" + ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in ends)


@dataclass(frozen=True)
class Horizon:
    """How far ahead an SC's awards are loaded, and so how far an empty board can be trusted."""

    sc: str
    last_award: markettime.Position | None  # None if there is none from the hour under way on.
    last_hasp: markettime.Position | None


def horizon(days: Sequence[Day], *, now: datetime) -> Horizon:
    awarded, with_hasp = [], []
    for day in days:
        starts = markettime.intervals(day.trade_date)
        for award in day.awards:
            for start, terms in zip(reversed(starts), reversed(award.terms), strict=True):
                if terms:
                    awarded.append(start)
                    if terms.hasp_mw is not None:
                        with_hasp.append(start)
                        break

    def last(starts: list[datetime]) -> markettime.Position | None:
        is_ahead = starts and max(starts) >= markettime.floor(now, HOUR)
        return markettime.position(max(starts)) if is_ahead else None

    return Horizon(days[0].sc, last(awarded), last(with_hasp))


def urgency(gap: Gap, now: datetime) -> tuple[bool, datetime, datetime]:
    """A key for deadline order. Hours that are past every deadline come last."""
    deadline = gap.next_deadline(now)
    return deadline is None, deadline.at if deadline else gap.start, gap.start
