"""Tell schedulers of each uncovered award once, while there is still time to tag it."""

from datetime import datetime, timedelta
from urllib.parse import urlencode

from django.urls import reverse

from portal import markettime
from portal.exact import money_text, quantity_text
from portal.notices import operations as notices
from tagging.queries import days, matches
from tagging.rules import deadlines
from tagging.rules.board import Estimate, Gap

# HASP publishes an hour ahead. Until then, most of tomorrow is rightly untagged.
LOOK_AHEAD = timedelta(minutes=100)


def send_alerts(*, now: datetime, estimate: Estimate) -> None:
    for sc in sorted(
        {sc for _, sc in days.scheduled(markettime.trade_dates(now, now + LOOK_AHEAD))}
    ):
        schedulers = list(notices.schedulers_of(sc))
        for gap in matches.gaps(sc, now=now, ahead=LOOK_AHEAD) if schedulers else ():
            # One that appears after T-40 is still worth a word until the tag would be late.
            if now <= gap.start - deadlines.T_20:
                notices.notify(
                    schedulers,
                    subject=_subject(gap),
                    body=_body(gap, now, estimate),
                    link=f"{reverse('today')}?{urlencode({'sc': sc})}",
                    once=" ".join(
                        ["gap", sc, *gap.key, markettime.utc_text(gap.start), gap.match.status]
                    ),
                )


def _subject(gap: Gap) -> str:
    match = gap.match
    mw, way = (match.missing_mw, "short") if match.missing_mw else (match.excess_mw, "over")
    return f"{gap.key.market_id} HE{gap.position.hour_ending} is {quantity_text(mw)} MW {way}"


def _body(gap: Gap, now: datetime, estimate: Estimate) -> str:
    lines = [gap.why]
    if deadline := gap.next_deadline(now):
        lines.append(
            f"The next deadline is {deadline.name}, at {markettime.pacific_text(deadline.at)}."
        )
    if dollars := estimate(gap):
        lines.append(f"An estimated {money_text(dollars)} is at risk.")
    return "\n".join(lines)
