"""An administrator's recheck of past tags under the current rule book."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from django.core.exceptions import ValidationError

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.effects import queries as effects
from portal.effects.values import Effect
from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from portal.revisions.operations import Change, revise
from tagging.operations import verdicts
from tagging.queries import affected, changes, rechecks
from tagging.rules import versions

NONE_OLDER = "No tag on those dates is under an older version of the rule book."


@dataclass(frozen=True)
class Recheck:
    """What a recheck did, or would do, to tags and to the days that they were settled in."""

    tag_count: int  # This counts the tags that were under an older rule book.
    effect: Effect


def preview(dates: DateRange, *, now: datetime, sc: str = "") -> Recheck:
    """Work out what a recheck would do. This writes nothing, and so holds no lock."""
    older, registered = _older_tags(dates, sc), master_file()
    change = Change(None, "", now)
    change.prepared[changes.JUDGED] = {
        sc: list(rechecks.judge(sc, row_ids, registered=registered, now=now, adopting=True))
        for sc, row_ids in older.items()
    }
    return Recheck(sum(map(len, older.values())), effects.of_unwritten(change, registered))


def apply(dates: DateRange, *, actor: User | None, now: datetime, sc: str = "") -> Recheck:
    """Store the new verdicts. Each SC has a revision of its own, so only one waits at a time."""
    source = f"A recheck under version {versions.CURRENT} of the rule book"
    count, stored_changes = 0, []
    for code in sorted(_older_tags(dates, sc)):
        with revise(actor=actor, source=source, now=now, scs=[code]) as change:
            row_ids = _older_tags(dates, code)[code]
            verdicts.recheck(change, code, row_ids, adopting=True)
            after = {"rule_book": versions.CURRENT, "tags": len(row_ids)}
            audit.record(actor=actor, action="tags.recheck", subject=dates, sc=code, after=after)
        count += len(row_ids)
        stored_changes.append(change)
    return Recheck(count, effects.reached_by(stored_changes))


def _older_tags(dates: DateRange, sc: str) -> dict[str, set[int]]:
    """The row IDs of the tags on those dates that are under an older rule book, by SC."""
    if not dates:
        raise ValidationError({"last_date": "The last date is before the first."})
    if sc and sc not in master_file().pse_codes:
        raise ValidationError({"sc": f"There is no SC {sc!r}."})
    older = affected.under_older_rule_books(dates)
    if sc:
        older = older.filter(tag__sc=sc)
    row_ids = defaultdict(set)
    for code, row_id in older.values_list("sc", "tag"):
        row_ids[code].add(row_id)
    return row_ids
