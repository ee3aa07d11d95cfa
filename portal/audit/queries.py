"""Find entries in the audit log."""

from django.db.models import Q, QuerySet

from portal.audit import wording
from portal.audit.models import Entry


def about(subject: str, *, action: str) -> QuerySet[Entry]:
    """The additions of one thing and the changes to it, such as an "intertie". The latest first."""
    actions = [f"{action}.add", f"{action}.change"]
    return Entry.objects.select_related("actor").filter(action__in=actions, subject=subject)


def search(*, sc: str = "", text: str = "") -> QuerySet[Entry]:
    """Entries of one SC, or with some text in their action, subject or actor's address."""
    entries = Entry.objects.select_related("actor")
    if sc:
        entries = entries.filter(sc=sc)
    if text:
        entries = entries.filter(
            Q(action__icontains=text)
            | Q(action__in=wording.actions_with(text))
            | Q(subject__icontains=text)
            | Q(actor__email__icontains=text)
        )
    return entries
