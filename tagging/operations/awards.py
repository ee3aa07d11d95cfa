"""Store awards, and an SC's answer to them in ADS."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import models as db
from django.urls import reverse

from portal import exact, markettime
from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.audit import operations as audit
from portal.db import bulk
from portal.exact import ZERO, Fraction
from portal.masterfile.queries import supplies_own_data
from portal.notices import operations as notices
from portal.revisions.models import Touch
from portal.revisions.operations import Change, Tally, Values, revise
from tagging import models
from tagging.operations.amending import PORTAL
from tagging.queries import affected
from tagging.queries import awards as queries
from tagging.rules import book, deadlines
from tagging.rules.awards import (
    DECLINE_REASONS,
    Award,
    Terms,
    answer_note,
    terms_in,
    without_real_time_mw,
)
from tagging.rules.findings import Reads

# This date comes from CAISO's market notice of 2023-11-14.
_TARGET_LIMITS_FROM = date(2023, 11, 15)
_ABOVE_TARGET = (
    "This is above the dispatch target. Since 2023-11-15, ADS takes a partial acceptance only "
    "from 0 MW up to the target, so check what ADS really holds."
)


class Answer(db.TextChoices):
    """What an SC can tell ADS about an hour of its award."""

    ACCEPT = "accept"
    PARTIAL = "partial", "Accept in part"
    DECLINE = "decline"


def store(change: Change, series: Mapping[Values, Sequence[str]]) -> Tally:
    """Lay these slots over the stored awards, and note which tags must be checked again."""
    tally, changed = change.overlay(models.Award, series, key=models.Award.KEY, choose=_keep_answer)
    may_skip_static_tags = not book.codes_that_read(Reads.STATIC_REAL_TIME_MW)
    for key in changed:
        trade_date, sc, market_id, _product, _contract = key
        if may_skip_static_tags and _only_moves_real_time_mw(change, key):
            concern = affected.REAL_TIME_MW
        else:
            concern = market_id
        change.touch(Touch.Scope.SC, sc, markettime.one_day(trade_date), concerning=[concern])
    return tally


def remember_revisions(numbers: Mapping[tuple[str, str, str], int]) -> None:
    """Store the revision of each ADS instruction just loaded, by batch, SC and market ID."""
    rows = [
        models.AdsRevision(batch_uid=batch_uid, sc_id=sc, market_id=market_id, number=number)
        for (batch_uid, sc, market_id), number in numbers.items()
    ]
    bulk.upsert(rows, key=["batch_uid", "sc", "market_id"], values=["number"])


def answer(
    award: models.Award,
    *,
    actor: User,
    now: datetime,
    hour_ending: int,
    answer: str,
    mw: Decimal | None = None,
    reason: str = "",
) -> str:
    """Record an SC's answer in ADS, or one that a dispatcher took by phone. Return any warning."""
    if answer != Answer.ACCEPT and reason not in DECLINE_REASONS:
        raise ValidationError({"reason": "ADS asks for a reason unless the award is accepted."})
    hour = markettime.hours(award.trade_date).get(hour_ending)
    if hour and now > hour and not supplies_own_data(award.sc_id):
        raise ValidationError({"hour_ending": "That hour has begun, so its answer stands."})

    by_phone = actor.may(Right.DISPATCH)
    is_late = hour is not None and now > hour - deadlines.T_40
    note = answer_note(by_phone=by_phone, is_late=is_late)
    key = tuple(award.serializable_value(name) for name in models.Award.KEY)
    with revise(actor=actor, source=PORTAL, now=now, scs=[award.sc_id]) as change:
        newest = queries.newest(award)
        awarded = _terms_by_slot(newest.value, hour_ending)
        if not awarded:
            raise ValidationError({"hour_ending": "There is no award in that hour."})
        answered = [""] * len(newest.slots)  # A blank slot leaves the stored one as it is.
        for slot, terms in awarded.items():
            answered[slot] = terms._replace(
                ads_mw=_accepted(terms, answer, mw),
                decline_reason="" if answer == Answer.ACCEPT else reason,
                answered=note,
            ).slot()
        store(change, {key: answered})

        before = awarded[max(awarded)]  # The log and the notice quote the hour's last interval.
        subject = f"{award.market_id} {award.trade_date} HE{hour_ending}"
        accepted = _accepted(before, answer, mw)
        audit.record(
            actor=actor,
            action="award.answer",
            subject=subject,
            sc=award.sc_id,
            before={"ads_mw": exact.plain(before.ads), "reason": before.decline_reason},
            after={"ads_mw": exact.plain(accepted), "reason": reason, "answered": note},
        )
        if by_phone:
            _confirm_phone_call(award, subject=subject, accepted=accepted, reason=reason)

    is_above_target = any(_accepted(terms, answer, mw) > terms.hasp for terms in awarded.values())
    return _ABOVE_TARGET if is_above_target and award.trade_date >= _TARGET_LIMITS_FROM else ""


def _terms_by_slot(award: Award, hour_ending: int) -> dict[int, Terms]:
    """The hour's intervals that have an award. An hour that the day lacks has none."""
    if hour_ending not in markettime.hours(award.trade_date):
        return {}
    by_slot = {}
    for slot in markettime.slots_of_hour(award.trade_date, hour_ending):
        if terms := award.terms[slot]:
            by_slot[slot] = terms
    return by_slot


def _confirm_phone_call(
    award: models.Award, *, subject: str, accepted: Fraction, reason: str
) -> None:
    notices.notify(
        notices.schedulers_of(award.sc_id),
        subject=f"A dispatcher recorded your phoned ADS answer for {subject}",
        body=f"{exact.quantity_text(accepted)} MW are accepted. {reason}".strip(),
        link=reverse("tagging:award", args=[queries.newest(award).pk]),
    )


def _only_moves_real_time_mw(change: Change, key: Values) -> bool:
    """Whether only the HASP, ADS or FMM values of an existing award have changed.

    That is true of most hourly files, which then need not have every tag of the day checked again.
    """
    if key not in change.replaced[models.Award]:
        return False
    [old_slots] = change.replaced[models.Award][key]
    [new_slots] = change.written[models.Award][key]
    return all(
        old == new or without_real_time_mw(old) == without_real_time_mw(new)
        for old, new in zip(old_slots, new_slots, strict=True)
    )


def _accepted(terms: Terms, answer: str, mw: Decimal | None) -> Fraction:
    """The MW that an answer accepts (IDS figure 2).

    A decline is 0 MW. If HASP lowered the day-ahead award, an SC may decline that cut, so a partial
    acceptance can lie above the HASP award.
    """
    if answer == Answer.ACCEPT:
        return terms.hasp
    if answer != Answer.PARTIAL:
        return ZERO
    most = max(terms.hasp, terms.day_ahead)
    if mw is None or not 0 < exact.fraction(mw) <= most or exact.fraction(mw) == terms.hasp:
        expected = f"above 0, up to {exact.quantity_text(most)}, and not the HASP award itself"
        raise ValidationError({"mw": f"Give the MW accepted: {expected}."})
    return exact.fraction(mw)


def _keep_answer(old: str, new: str) -> str:
    """A file that says nothing of ADS does not erase an answer to the same HASP award."""
    before, after = terms_in(old), terms_in(new)
    if before is None or after is None or not before.answered:
        return new
    if after.ads_mw is not None or after.hasp != before.hasp:
        return new
    return after._replace(
        ads_mw=before.ads_mw, decline_reason=before.decline_reason, answered=before.answered
    ).slot()
