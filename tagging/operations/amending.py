"""The one way in which a stored tag is changed from the portal."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from pydantic import ValidationError as Unreadable

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.revisions.operations import Change, revise
from tagging import models
from tagging.operations import storage
from tagging.queries import tags
from tagging.rules import etag
from tagging.rules.findings import Effect
from tagging.rules.reading import causes

PORTAL = "The portal"  # This is the source of every revision that a page or the API makes to a tag.


@dataclass(frozen=True)
class Amending:
    """A tag's current verdict, with the revision that holds its SC's lock while it is changed."""

    change: Change
    row: models.Verdict

    @property
    def tag(self) -> etag.Tag:
        return self.row.tag.value

    def save(self, action: str, details: Mapping[str, Any], **values: Any) -> None:
        """Store the tag with these amendments changed, and log it."""
        amendments = self.row.tag.amended.model_copy(update=values)
        storage.store(self.change, self.tag.sc, [(self.tag, amendments)])
        audit.record(
            actor=self.change.actor,
            action=f"tag.{action}",
            subject=self.tag.tag_id,
            sc=self.tag.sc,
            after=details,
        )

    def new_change(self, **values: Any) -> etag.TagChange:
        """Build a change that is made now. Refuse it if it is malformed or misses the profile."""
        try:
            change = etag.TagChange(at=self.change.at, **values)
        except Unreadable as error:
            raise ValidationError([f"The change{cause}." for cause in causes(error)]) from error
        if not any(change.overlaps(block) for block in self.tag.blocks):
            raise ValidationError("The tag has no profile in those hours, so nothing would change.")
        return change

    def add(self, *changes: etag.TagChange, **values: Any) -> None:
        """Put these changes into effect, and log them under the kind of the first."""
        logged = [change.model_dump(mode="json", exclude_none=True) for change in changes]
        all_changes = (*self.row.tag.amended.changes, *changes)
        self.save(changes[0].kind, {"changes": logged}, changes=all_changes, **values)

    def check_still_counts(self, *changes: etag.TagChange) -> None:
        """Refuse changes that would get this tag, or another on its CRN, denied or zeroed. A
        verdict is for the whole tag, so one bad adjustment would cost every hour of it.
        """
        changed = self.tag.with_values(changes=(*self.tag.changes, *changes))
        known = {finding.code for finding in self.row.checked.findings}
        now, rule_book = self.change.at, self.row.rule_book
        for finding in tags.dry_run(changed, now=now, rule_book=rule_book).findings:
            if finding.effect in (Effect.DENIED, Effect.ZEROED) and finding.code not in known:
                raise ValidationError(
                    f"This would get the whole tag {finding.effect}. "
                    f"{finding.message} {finding.fix}"
                )
        if others := tags.crowded_out_by(changed, now=now, rule_book=rule_book):
            raise ValidationError(
                f"This would pass the CRN's limit, and get tag {others[0]} zeroed."
            )


@contextmanager
def amending(tag: models.Tag, *, actor: User, now: datetime) -> Iterator[Amending]:
    """Lock the tag and yield its newest version, whichever version the caller had."""
    with revise(actor=actor, source=PORTAL, now=whole_second(now), scs=[tag.sc_id]) as change:
        yield Amending(change, tags.current(tag.sc_id, tag.tag_id))


def whole_second(now: datetime) -> datetime:
    """Drop the fraction of a second, which a tag's times do not have."""
    return now.replace(microsecond=0)
