"""Find tags, and check one without storing it."""

from collections.abc import Collection, Iterable
from datetime import date, datetime
from typing import Any

from django.db.models import Q, QuerySet

from portal import markettime
from portal.accounts.models import User
from portal.batches import batches
from portal.markettime import one_day
from portal.masterfile.queries import master_file
from portal.masterfile.records import Tie
from tagging import models
from tagging.queries import days
from tagging.queries.award_books import AwardBooks
from tagging.rules import alternates, book, deadlines, drafting, etag, lookups, versions
from tagging.rules.amendments import Decision
from tagging.rules.awards import AwardBook, Key
from tagging.rules.book import CheckedTag
from tagging.rules.day import Day
from tagging.rules.drafting import TagDraft
from tagging.rules.findings import Case
from tagging.rules.legs import without_strays

_PATHS_TO_TRY = 20


def visible(user: User) -> QuerySet[Any]:
    """The current verdict on each tag that the user may see, with the tag."""
    return models.Verdict.objects.current().visible_to(user).select_related("tag")


def search(
    user: User, *, sc: str = "", trade_date: date | None = None, verdict: str = "", text: str = ""
) -> QuerySet[Any]:
    """Narrow the tags that the user may see. A blank filter matches everything."""
    rows = visible(user)
    if sc:
        rows = rows.filter(tag__sc=sc)
    if trade_date:
        rows = rows.filter(days.overlapping(one_day(trade_date), via="tag__"))
    if verdict:
        rows = rows.filter(verdict=verdict)
    if text:
        rows = rows.filter(Q(tag__tag_id__icontains=text) | Q(tag__names__icontains=text))
    return rows


def current(sc: str, tag_id: str) -> models.Verdict:
    """Return the current verdict on a tag's current version, with that tag."""
    rows = models.Verdict.objects.current().select_related("tag")
    row: models.Verdict = rows.get(tag__sc=sc, tag__tag_id=tag_id, tag__replaced_in=None)
    return row


def stored(names: Iterable[tuple[str, str]]) -> dict[tuple[str, str], models.Tag]:
    """The current row of each of these tags that is stored, by SC and tag ID."""
    rows = {}
    for batch in batches(names):
        wanted = set(batch)
        for row in models.Tag.objects.current().filter(tag_id__in={tag_id for _, tag_id in batch}):
            if (row.sc_id, row.tag_id) in wanted:  # Another SC may use the same tag ID.
                rows[row.sc_id, row.tag_id] = row
    return rows


def review_queue() -> QuerySet[Any]:
    """The verdicts on the tags that await a dispatcher, or that have a change which does."""
    rows = models.Verdict.objects.current().filter(needs_dispatcher=True)
    return rows.select_related("tag").order_by("-tag__last_date", "pk")


def case(tag: etag.Tag, *, now: datetime, rule_book: int = versions.CURRENT) -> Case:
    """Gather what the rules need from the database. The tag stands in for any with its ID."""
    registered = master_file()
    awards = AwardBooks(tag.sc, registered).for_tag(tag)
    earlier = [
        Case(other, registered, AwardBook(), now)
        for other in _others_on_its_crns(tag)
        if book.submission_order(other) < book.submission_order(tag)
    ]
    neighbours = [
        other.tag
        for resource_id in alternates.moved_resources(tag, registered)
        for other in days.checked_rows(days.rows_naming(tag.sc, resource_id, tag.dates))
        if other.counts
    ]
    return Case(
        tag,
        registered,
        awards,
        now,
        earlier_on_crns=earlier,
        on_same_resources=neighbours,
        rule_book=rule_book,
    )


def _others_on_its_crns(tag: etag.Tag) -> list[etag.Tag]:
    """The stored tags that count, and may share a CRN's limit with this one."""
    row_ids = days.rows_on_crns(tag.sc, tag.crns, tag.dates) if tag.crns else []
    stored = days.checked_rows(row_ids)
    return [other.tag for other in stored if other.counts and other.tag.tag_id != tag.tag_id]


def dry_run(tag: etag.Tag, *, now: datetime, rule_book: int = versions.CURRENT) -> CheckedTag:
    """Run the rule book on a tag without storing anything."""
    return book.check(case(tag, now=now, rule_book=rule_book))


def crowded_out_by(tag: etag.Tag, *, now: datetime, rule_book: int = versions.CURRENT) -> list[str]:
    """The IDs of counting tags that this one, as changed, would push past their CRN's limit."""
    sharing = [tag, *_others_on_its_crns(tag)]
    # The others already count, so none of them must be held up by a review in this trial.
    approved = {other.tag_id: Decision(approved=True, at=now) for other in sharing}
    crowded_out = []
    for checked in book.check_all(
        sharing, master_file(), AwardBook(), now=now, decisions=approved, rule_book=rule_book
    ):
        codes = {finding.code for finding in checked.findings}
        if lookups.crn_limit.code in codes and not checked.counts:
            crowded_out.append(checked.tag.tag_id)
    return crowded_out


def _last_path(sc: str, tie: Tie, direction: str) -> CheckedTag | None:
    """The SC's latest approved tag whose only leg is at that intertie, in that direction."""
    rows = models.Verdict.objects.current().filter(
        tag__sc=sc, tag__names__icontains=tie.tag_point, verdict=book.APPROVED
    )
    for row in rows.order_by("-tag__last_date", "-pk").select_related("tag")[:_PATHS_TO_TRY]:
        checked: CheckedTag = row.checked
        if len(checked.legs) != 1:
            continue
        [leg] = checked.legs
        # The intertie may have had another tag point when that tag was written.
        is_at_present_point = leg.point.casefold() == tie.tag_point.casefold()
        if leg.intertie == tie.code and leg.direction == direction and is_at_present_point:
            return checked
    return None


def history(tag: models.Tag) -> QuerySet[Any]:
    """Every verdict on every version of a tag."""
    rows = models.Verdict.objects.filter(tag__sc=tag.sc_id, tag__tag_id=tag.tag_id)
    return rows.select_related("tag")


def draft_for(
    day: Day, key: Key, hours_ending: Collection[str], *, now: datetime
) -> TagDraft | None:
    """Draft a tag for an award's missing MW, or return ``None`` if the award has no intertie.

    It covers the hours that are named. With none, it covers those that can still be tagged in time,
    or else the whole day.
    """
    place = day.placements.get(key.market_id)
    if place is None or place.intertie not in day.ties:
        return None
    hours = markettime.hours(day.trade_date)
    named = [hour for hour in hours if str(hour) in hours_ending]
    still_open = [hour for hour, start in hours.items() if now <= start - deadlines.T_20]
    chosen = named or still_open or list(hours)
    slots = [slot for hour in chosen for slot in markettime.slots_of_hour(day.trade_date, hour)]
    last = _last_path(day.sc, day.ties[place.intertie], place.direction)
    return drafting.for_award(day, key, slots, last=last)


def unused_id(draft: TagDraft) -> str:
    """Make up a tag ID in the usual form: source BA, PSE and a serial number, and sink BA."""
    tags = models.Tag.objects.current().filter(sc=draft.sc)
    source = draft.cells.get("source_ba", "")
    pse = draft.cells.get("market1_pse", "")
    sink = draft.cells.get("sink_ba", "")
    serial = tags.count()
    while True:
        serial += 1
        tag_id = without_strays(f"{source}_{pse}{serial:07}_{sink}")
        if not tags.filter(tag_id=tag_id).exists():
            return tag_id
