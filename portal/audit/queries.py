from django.db.models import Q, QuerySet

from portal.audit.models import Entry


def search(*, sc: str = "", text: str = "") -> QuerySet[Entry]:
    found = Entry.objects.select_related("actor")
    if sc:
        found = found.filter(sc=sc)
    if text:
        found = found.filter(
            Q(action__icontains=text) | Q(subject__icontains=text) | Q(actor__email__icontains=text)
        )
    return found
