"""Find tags by their tag IDs."""

from django.urls import reverse
from django.utils.text import capfirst

from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.search import names
from portal.search.finders import Finder, Hit
from portal.search.names import Name
from tagging.models import Tag, Verdict
from tagging.queries import standings


def _find(user: User, text: str) -> list[Hit]:
    # Old versions are searched too, as telling them apart would mean reading each row. A tag ID
    # holds a serial number, so the highest tend to be the newest.
    matches = names.containing(user, Tag.objects.all(), "tag_id", text, highest_first=True)
    tags = names.rows_named(Tag.objects.current(), "tag_id", matches)
    row_ids = list(tags.values_list("pk", flat=True))
    rows = Verdict.objects.current().filter(tag__in=row_ids).select_related("tag")
    verdicts = {Name(row.sc_id, row.tag.tag_id): row for row in standings.without_documents(rows)}
    return [
        _hit(verdicts[name], is_exact=name.is_exactly(text)) for name in matches if name in verdicts
    ]


def _hit(row: Verdict, *, is_exact: bool) -> Hit:
    market_ids = dict.fromkeys(leg["market_id"] for leg in row.legs if leg["market_id"])
    return Hit(
        name=row.tag.tag_id,
        sc=row.sc_id,
        about=", ".join([capfirst(standings.of_row(row)), *market_ids]),
        first_date=row.tag.first_date,
        last_date=row.tag.last_date,
        url=reverse("tagging:tag", args=[row.tag_id]),
        is_exact=is_exact,
    )


TAGS = Finder(slug="tags", title="Tags", noun="tag", right=Right.READ_TAGS, find=_find)
