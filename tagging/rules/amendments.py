"""What was done to a tag after it was written.

This is stored apart from the tag, so that loading the tag's file again cannot undo it.
"""

from tagging.rules.etag import Actual, Instant, Tag, TagChange, TagPart

# To approve an emergency tag into CAISO, a dispatcher logs one of these (OP 2510 3.1.7).
EMERGENCY_CONDITIONS = (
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


class Decision(TagPart):
    """A dispatcher's answer to a tag that was sent for review."""

    approved: bool
    at: Instant
    reason: str = ""
    condition: str = ""
    eea: str = ""


class Amendments(TagPart):
    """All that has been done to one tag, other than by loading it."""

    changes: tuple[TagChange, ...] = ()  # These were made in the portal.
    reported: tuple[TagChange, ...] = ()  # These were loaded from a table of changes.
    pending: tuple[TagChange, ...] = ()  # These are the SC's, and await a dispatcher.
    actuals: tuple[Actual, ...] = ()
    decision: Decision | None = None
    withdrawn_at: Instant | None = None
    corrects: tuple[str, ...] = ()  # These are the fingerprints of its corrected versions.

    def applied_to(self, tag: Tag) -> Tag:
        """Return the tag as amended. Applying them twice gives the same tag as once."""
        if self == Amendments():
            return tag
        added = (*self.reported, *self.changes)
        other_changes = [change for change in tag.changes if change not in added]
        # An actual value that was entered in the portal overrules the file's for the same time.
        other_actuals = [
            actual for actual in tag.actuals if not any(map(actual.overlaps, self.actuals))
        ]
        return tag.with_values(
            changes=(*other_changes, *added),
            actuals=(*other_actuals, *self.actuals),
            state="withdrawn" if self.withdrawn_at else tag.state,
        )

    def removed_from(self, tag: Tag) -> Tag:
        """Return the tag as its own file gave it, but for actual values that were overruled."""
        added = (*self.reported, *self.changes)
        return tag.with_values(
            changes=tuple(change for change in tag.changes if change not in added),
            actuals=tuple(actual for actual in tag.actuals if actual not in self.actuals),
            state=None if self.withdrawn_at else tag.state,
        )
