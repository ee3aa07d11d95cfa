"""What was done to a tag after it was written. It is kept apart, so its file cannot undo it."""

from tagging.rules.etag import Actual, Change, Instant, Part, Tag

EMERGENCY_CONDITIONS = (  # OP 2510 3.1.7
    "Loss of generation",
    "Loss of transmission",
    "Loss of a resource to a transmission constraint",
    "Inadequate reserves",
    "Request of the Reliability Coordinator",
)
# The same section has a dispatcher check that helping another BA does not put CAISO itself in an
# Energy Emergency Alert (EEA), unless the manager on duty agrees.
EEA_CHECKS = (
    "It will not put CAISO in an EEA",
    "It may put CAISO in an EEA, and the Manager of Real-Time Operations approves",
)


class Decision(Part):
    """A dispatcher's answer to a tag that was sent for review."""

    approved: bool
    at: Instant
    reason: str = ""
    condition: str = ""
    eea: str = ""


class Amendments(Part):
    changes: tuple[Change, ...] = ()  # Those made in the portal.
    reported: tuple[Change, ...] = ()  # Those loaded from a table of changes.
    pending: tuple[Change, ...] = ()  # An SC's changes that await a dispatcher.
    actuals: tuple[Actual, ...] = ()
    decision: Decision | None = None
    withdrawn_at: Instant | None = None
    corrects: tuple[str, ...] = ()  # The fingerprints of the versions that were corrected.

    def applied_to(self, tag: Tag) -> Tag:
        """Applying them twice gives the same tag as once."""
        if self == Amendments():
            return tag
        overruled = {a for a in tag.actuals for mine in self.actuals if a.overlaps(mine)}
        added = (*self.reported, *self.changes)
        return tag.with_values(
            changes=(*(c for c in tag.changes if c not in added), *added),
            actuals=(*(a for a in tag.actuals if a not in overruled), *self.actuals),
            state="withdrawn" if self.withdrawn_at else tag.state,
        )

    def removed_from(self, tag: Tag) -> Tag:
        """The stored tag as its own file gave it, but for actual values that these overruled."""
        added = (*self.reported, *self.changes)
        return tag.with_values(
            changes=tuple(change for change in tag.changes if change not in added),
            actuals=tuple(actual for actual in tag.actuals if actual not in self.actuals),
            state=None if self.withdrawn_at else tag.state,
        )
