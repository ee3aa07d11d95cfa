"""When a gap is worth a warning, and what the warning says."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from portal import markettime
from portal.exact import money_text, quantity_text
from tagging.rules import board, deadlines
from tagging.rules.awards import ENERGY
from tagging.rules.board import Estimate, Gap, Situation

_REMINDER = timedelta(minutes=50)  # Before the hour, so that T-45 can still be met.
_LAST_REMINDER = timedelta(minutes=42)
_TIME_TO_ACT = timedelta(minutes=5)
_DAY_AHEAD_NOTICE = timedelta(minutes=20)
_HASP_RESULTS = timedelta(minutes=55)  # They are out about an hour before the hour.

_MOST_MESSAGES = 5  # More problems than this at once go out as one list.
_MOST_LISTED = 25


class Message(NamedTuple):
    subject: str
    body: str


def is_due(gap: Gap, now: datetime) -> bool:
    """Whether it is a mistake by now, and one that there is still time to mend."""
    if now > gap.start - deadlines.T_20:
        return False
    if gap.situation == Situation.UNTAGGED and not _has_real_time_results(gap):
        # Day-ahead results come at about 13:00, and a desk rightly takes until 15:00 to tag them.
        return now >= deadlines.preschedule(gap.day.trade_date) - _DAY_AHEAD_NOTICE
    if gap.situation == Situation.UNAWARDED:
        # A tag may come ahead of its award, which only that hour's HASP run can give.
        return now >= gap.start - _HASP_RESULTS or gap.day.has_hasp_results(gap.slots)
    return True


def news(gap: Gap) -> str:
    """It changes with what happened or what was awarded, but not as the SC closes the gap."""
    return f"{gap.situation.name} {gap.match.award_mw} {gap.wanted_mw}"


def reminder_time(gap: Gap, *, warned_at: datetime) -> datetime | None:
    """There is none if the SC can do nothing, or if it was told only just before T-40."""
    latest = gap.start - _LAST_REMINDER
    if not gap.can_be_mended or warned_at >= latest:
        return None
    return max(gap.start - _REMINDER, min(warned_at + _TIME_TO_ACT, latest))


def messages(
    gaps: Iterable[Gap], *, now: datetime, estimate: Estimate, is_reminder: bool
) -> list[Message]:
    """One for each problem, however many hours it has. The gaps are one SC's, in time order."""
    problems: dict[object, list[Gap]] = defaultdict(list)
    for gap in gaps:
        problems[gap.key, gap.day.trade_date, gap.situation].append(gap)
    prefix = "Still open: " if is_reminder else ""
    if len(problems) <= _MOST_MESSAGES:
        return [
            Message(prefix + _subject(hours), "\n".join(_lines(hours, now, estimate)))
            for hours in problems.values()
        ]
    every = list(problems.values())
    lines = [f"{_subject(hours)}. {hours[0].why}" for hours in every[:_MOST_LISTED]]
    if len(every) > _MOST_LISTED:
        lines.append(f"Today lists {len(every) - _MOST_LISTED:,} more.")
    lines += _stakes([gap for hours in every for gap in hours], now, estimate)
    subject = f"{prefix}{len(every):,} of {every[0][0].sc}'s schedules do not match their awards"
    return [Message(subject, "\n".join(lines))]


def _has_real_time_results(gap: Gap) -> bool:
    return any(t.hasp_mw is not None or t.dispatch_mw is not None for t in gap.terms)


def _subject(hours: Sequence[Gap]) -> str:
    key, amounts = hours[0].key, {gap.match.missing_mw or gap.match.excess_mw for gap in hours}
    name = key.market_id if key.product == ENERGY else f"{key.market_id} {key.product}"
    size = f"{'up to ' if len(amounts) > 1 else ''}{quantity_text(max(amounts))} MW"
    way = "short" if hours[0].match.missing_mw else "over"
    return f"{name} {board.hours_text(hours)} is {size} {way}"


def _lines(hours: Sequence[Gap], now: datetime, estimate: Estimate) -> list[str]:
    return [f"{hours[0].day.trade_date}: {hours[0].why}", *_stakes(hours, now, estimate)]


def _stakes(gaps: Sequence[Gap], now: datetime, estimate: Estimate) -> list[str]:
    lines = []
    upcoming = (gap.next_deadline(now) for gap in gaps if gap.can_be_mended)
    if deadline := min(filter(None, upcoming), key=lambda one: one.at, default=None):
        at = markettime.pacific_text(deadline.at)
        lines.append(f"The next deadline is {deadline.name}, at {at}.")
    amounts = [estimate(gap) for gap in gaps]
    if dollars := sum(filter(None, amounts), Decimal(0)):
        more = ", and more that has no price yet" if None in amounts else ""
        lines.append(f"An estimated {money_text(dollars)} is at risk{more}.")
    elif None in amounts:
        lines.append("No price is loaded by which to estimate its cost.")
    return lines
