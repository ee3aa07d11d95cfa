from datetime import date
from typing import Any

from django.db.models import QuerySet

from portal.accounts.models import User
from tagging.models import Award


def search(
    user: User, *, trade_date: date | None = None, sc: str = "", text: str = ""
) -> QuerySet[Any]:
    wanted = {"trade_date": trade_date, "sc": sc, "market_id__icontains": text}
    return Award.objects.current().visible_to(user).filter(**{k: v for k, v in wanted.items() if v})


def newest(award: Award) -> Award:
    """The row that has taken this one's place, or itself."""
    key = {name: award.serializable_value(name) for name in Award.KEY}
    row: Award = Award.objects.current().get(**key)
    return row
