"""Store tags, and keep every verdict in step with its inputs."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import reduce
from operator import or_
from typing import Any

from django.db.models import Max, Min

from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from portal.masterfile.records import NO_CONTRACT
from portal.revisions.operations import EVERY_SC, Change, Tally
from tagging import models, queries
from tagging.rules import book, etag
from tagging.rules.awards import AwardBook
from tagging.rules.legs import CONTRACT_TOKEN, RESOURCE_TOKEN

_BATCH = 900


def store_tags(change: Change, tags: Sequence[etag.Tag]) -> Tally:
    by_sc: dict[str, list[etag.Tag]] = {}
    for tag in tags:
        by_sc.setdefault(tag.sc, []).append(tag)
    tally = Tally()
    for sc, group in by_sc.items():
        for start in range(0, len(group), _BATCH):
            tally += _store_batch(change, sc, group[start : start + _BATCH])
    return tally


def recheck_tags(change: Change, **kwargs: Any) -> None:
    """Receives ``revised``: run the rule book again on each tag that the revision may affect."""
    due = {sc: dates for sc, dates in change.dates_by_sc.items() if sc != EVERY_SC}
    for name in change.redefined:
        naming = models.Tag.objects.current().filter(names__icontains=name)
        for sc, *span in naming.values_list("sc").annotate(Min("first_date"), Max("last_date")):
            due[sc] = due.get(sc, DateRange(*span)) | DateRange(*span)
    for sc, dates in due.items():
        _recheck(change, sc, dates)


def _store_batch(change: Change, sc: str, tags: Sequence[etag.Tag]) -> Tally:
    existing = models.Tag.objects.filter(sc=sc, tag_id__in=[tag.tag_id for tag in tags])
    rows = {
        (sc, tag.tag_id): (tag.dates.first, tag.dates.last, _names(tag), tag.model_dump(mode="json"))
        for tag in tags
    }
    stored = change.store(
        existing, rows, key=["sc", "tag_id"], values=["first_date", "last_date", "names", "document"]
    )
    for first, last, *_ in (*stored.written.values(), *stored.replaced.values()):
        change.touch(sc, DateRange(first, last))
    outdated = models.Verdict.objects.current().filter(tag__in=existing.exclude(replaced_in=None))
    change.retire(models.Verdict, outdated.values_list("pk", flat=True))
    return stored.tally


def _names(tag: etag.Tag) -> str:
    names = {n for s in tag.segments for n in (s.por, s.pod, s.oasis, s.value(RESOURCE_TOKEN)) if n}
    return "\n".join(sorted(names))


def _recheck(change: Change, sc: str, dates: DateRange) -> None:
    tags, dates = _tags_to_check(sc, dates)
    if not tags:
        return
    covered = reduce(or_, (tag.dates for tag in tags.values()))
    ids = {tag.tag_id: pk for pk, tag in tags.items()}
    awards = AwardBook(queries.awards(sc, covered))
    rows = {
        (sc, ids[checked.tag.tag_id]): (
            checked.verdict,
            checked.counts,
            [asdict(leg) for leg in checked.legs],
            [asdict(finding) for finding in checked.findings],
        )
        for checked in book.check_all(tags.values(), master_file(scs=[sc]), awards)
    }
    stored = change.store(
        queries.verdicts(sc, dates),
        rows,
        key=["sc", "tag"],
        values=["verdict", "counts", "legs", "findings"],
    )
    for _, pk in stored.written:
        change.touch(sc, tags[pk].dates)  # A verdict holds for all of the tag's days.


def _tags_to_check(sc: str, dates: DateRange) -> tuple[dict[int, etag.Tag], DateRange]:
    """The tags on those dates, widened until it takes in all that may share a CRN's limit."""
    tags: dict[int, etag.Tag] = {}
    while True:
        rows = models.Tag.objects.current().filter(queries.overlapping(dates), sc=sc)
        for pk, document in rows.values_list("pk", "document"):
            if pk not in tags:
                tags[pk] = etag.Tag.model_validate(document)
        wider = reduce(or_, (tag.dates for tag in tags.values() if _names_a_crn(tag)), dates)
        if wider == dates:
            return tags, dates
        dates = wider


def _names_a_crn(tag: etag.Tag) -> bool:
    return any(segment.value(CONTRACT_TOKEN) not in (None, NO_CONTRACT) for segment in tag.segments)
