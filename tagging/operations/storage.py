"""Store tags. A changed tag is a new row, and the old one stays for the statements that used it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from portal.batches import batches
from portal.revisions.models import Touch
from portal.revisions.operations import Change, Tally, Values
from tagging import models
from tagging.models import TagValues
from tagging.rules import etag
from tagging.rules.amendments import Amendments
from tagging.rules.etag import RESOURCE_TOKEN


def store_loaded(change: Change, tags: Iterable[etag.Tag]) -> Tally:
    """Tags from a file. What was done to one in the portal still applies."""
    by_sc: dict[str, list[etag.Tag]] = defaultdict(list)
    for tag in tags:
        by_sc[tag.sc].append(tag)
    tally = Tally()
    for sc, its_tags in by_sc.items():
        for batch in batches(its_tags):
            tag_ids = [tag.tag_id for tag in batch]
            rows = models.Tag.objects.current().filter(sc=sc, tag_id__in=tag_ids)
            amended = {row.tag_id: row for row in rows.exclude(amendments={})}
            tally += store(change, sc, [carried(amended.get(tag.tag_id), tag) for tag in batch])
    return tally


def store(change: Change, sc: str, tags: Sequence[tuple[etag.Tag, Amendments]]) -> Tally:
    """Store some of one SC's tags, each with what has been done to it in the portal."""
    existing = models.Tag.objects.filter(sc=sc, tag_id__in=[tag.tag_id for tag, _ in tags])
    rows: dict[Values, Values] = {
        (sc, tag.tag_id): _row(amendments.applied_to(tag), amendments) for tag, amendments in tags
    }
    stored = change.store(existing, rows, key=["sc", "tag_id"], values=TagValues._fields)
    for values in (*stored.written.values(), *stored.replaced.values()):
        # The tags that this affects are found from the rows themselves.
        change.touch(Touch.Scope.SC, sc, TagValues(*values).dates, concerning=())
    return stored.tally


def store_reported(
    change: Change, reported: Iterable[tuple[models.Tag, tuple[etag.TagChange, ...]]]
) -> None:
    """Give each stored tag these as the changes that tables report of it."""
    by_sc: dict[str, list[tuple[etag.Tag, Amendments]]] = defaultdict(list)
    for row, changes in reported:
        amendments = row.amended.model_copy(update={"reported": changes})
        by_sc[row.sc_id].append((row.amended.removed_from(row.value), amendments))
    for sc, tags in by_sc.items():
        for batch in batches(tags):
            store(change, sc, batch)


def carried(row: models.Tag | None, tag: etag.Tag) -> tuple[etag.Tag, Amendments]:
    """What to store for a file's tag, given the row that is stored now."""
    if row is None:
        return tag, Amendments()
    if tag.fingerprint in row.amended.corrects and not (tag.state or tag.changes):
        return row.value, row.amended  # The portal has already corrected what the file says.
    # A dispatcher's decision was on the tag as it then stood, and lapses on resubmission.
    is_same = (row.value.submitted_at, row.value.profile) == (tag.submitted_at, tag.profile)
    if is_same:
        return tag, row.amended
    return tag, row.amended.model_copy(update={"decision": None})


def _row(tag: etag.Tag, amendments: Amendments) -> Values:
    names: set[str | None] = set()
    for segment in tag.segments:
        names.update((segment.por, segment.pod, segment.oasis, segment.value(RESOURCE_TOKEN)))
    return TagValues(
        first_date=tag.dates.first,
        last_date=tag.dates.last,
        names="\n".join(sorted(name for name in names if name)),
        is_dynamic=tag.is_dynamic,
        document=tag.model_dump_json(),
        amendments=amendments.model_dump(mode="json", exclude_defaults=True),
    )
