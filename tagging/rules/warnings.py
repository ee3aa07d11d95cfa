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

# A reminder goes out this long before the hour, so that T-45 can still be met. After a recent
# warning it waits a little, to give the SC time to act, but never past the last reminder's time.
_REMINDER = timedelta(minutes=50)
_TIME_TO_ACT = timedelta(minutes=5)
_LAST_REMINDER = timedelta(minutes=42)
_DAY_AHEAD_NOTICE = timedelta(minutes=20)  # The warning comes this long before the 15:00 deadline.
_HASP_RESULTS = timedelta(minutes=55)  # HASP's results are out by this long before the hour.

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
    """Sum up a gap, so that the SC is warned again only if this text changes.

    It changes with what happened or what was awarded, but not as the SC closes the gap.
    """
    return f"{gap.situation.name} {gap.match.award_mw} {gap.wanted_mw}"


def reminder_time(gap: Gap, *, warned_at: datetime) -> datetime | None:
    """Return when to remind the SC. There is no reminder if it can do nothing, or if it was warned
    only just before T-40.
    """
    latest = gap.start - _LAST_REMINDER
    if not gap.can_be_mended or warned_at >= latest:
        return None
    return max(gap.start - _REMINDER, min(warned_at + _TIME_TO_ACT, latest))


def messages(
    gaps: Iterable[Gap], *, now: datetime, estimate: Estimate, is_reminder: bool
) -> list[Message]:
    """Write a message for each problem, however many hours it has. The gaps must be one SC's, in
    time order.
    """
    problems: dict[object, list[Gap]] = defaultdict(list)
    for gap in gaps:
        problems[gap.key, gap.day.trade_date, gap.situation].append(gap)
    prefix = "Still open: " if is_reminder else ""
    if len(problems) <= _MOST_MESSAGES:
        return [
            Message(prefix + _subject(hours), "\n".join(_lines(hours, now, estimate)))
            for hours in problems.values()
        ]
    subject, body = _digest(list(problems.values()), now, estimate)
    return [Message(prefix + subject, body)]


def _digest(problems: Sequence[Sequence[Gap]], now: datetime, estimate: Estimate) -> Message:
    """One message that lists many problems, each given as its hours."""
    lines = [f"{_subject(hours)}. {hours[0].why}" for hours in problems[:_MOST_LISTED]]
    if len(problems) > _MOST_LISTED:
        lines.append(f"Today lists {len(problems) - _MOST_LISTED:,} more.")
    gaps = [gap for hours in problems for gap in hours]
    lines += _stakes(gaps, now, estimate)
    subject = f"{len(problems):,} of {gaps[0].sc}'s schedules do not match their awards"
    return Message(subject, "\n".join(lines))


def _has_real_time_results(gap: Gap) -> bool:
    return any(terms.hasp_mw is not None or terms.dispatch_mw is not None for terms in gap.terms)


def _subject(hours: Sequence[Gap]) -> str:
    key = hours[0].key
    name = key.market_id if key.product == ENERGY else f"{key.market_id} {key.product}"
    amounts = {gap.match.missing_mw or gap.match.excess_mw for gap in hours}
    size = f"{quantity_text(max(amounts))} MW"
    if len(amounts) > 1:
        size = f"up to {size}"
    way = "short" if hours[0].match.missing_mw else "over"
    return f"{name} {board.hours_text(hours)} is {size} {way}"


def _lines(hours: Sequence[Gap], now: datetime, estimate: Estimate) -> list[str]:
    return [f"{hours[0].day.trade_date}: {hours[0].why}", *_stakes(hours, now, estimate)]


def _stakes(gaps: Sequence[Gap], now: datetime, estimate: Estimate) -> list[str]:
    """The closing lines of a message: the next deadline, and the money at risk."""
    lines = []
    upcoming = (gap.next_deadline(now) for gap in gaps if gap.can_be_mended)
    if deadline := min(filter(None, upcoming), key=lambda deadline: deadline.at, default=None):
        when = markettime.pacific_text(deadline.at)
        lines.append(f"The next deadline is {deadline.name}, at {when}.")
    amounts = [estimate(gap) for gap in gaps]
    if dollars := sum(filter(None, amounts), Decimal(0)):
        more = ", and more that has no price yet" if None in amounts else ""
        lines.append(f"An estimated {money_text(dollars)} is at risk{more}.")
    elif None in amounts:
        lines.append("No price is loaded by which to estimate its cost.")
    return lines
