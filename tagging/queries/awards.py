from collections.abc import Collection, Iterator
from datetime import date
from typing import Any

from django.db.models import QuerySet

from portal.accounts.models import User
from portal.batches import batches
from portal.masterfile.checks import Fault
from portal.masterfile.queries import master_file
from portal.masterfile.records import Record, Resource
from tagging.models import AdsRevision, Award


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


def of_market_ids(wanted: Collection[tuple[date, str, str]]) -> Iterator[Award]:
    """The current awards of each trade date, SC and market ID, whatever their product."""
    for batch in map(set, batches(sorted(wanted))):
        days, scs, ids = map(set, zip(*batch, strict=True))
        near = Award.objects.current().filter(trade_date__in=days, sc__in=scs, market_id__in=ids)
        yield from (row for row in near if (row.trade_date, row.sc_id, row.market_id) in batch)


def nearest_awards(market_id: str, day: date, *, scs: Collection[str]) -> list[Award]:
    """These SCs' awards of an ID on that date, or else the last before it or the first after."""
    rows = Award.objects.current().filter(market_id=market_id, sc__in=scs)
    for near in (
        rows.filter(trade_date__lte=day).order_by("-trade_date"),
        rows.filter(trade_date__gt=day).order_by("trade_date"),
    ):
        if nearest := near.values_list("trade_date", flat=True).first():
            return list(rows.filter(trade_date=nearest))
    return []


def ads_revisions(batch_uids: Collection[str]) -> dict[tuple[str, str, str], int]:
    """The highest revision loaded, by batch, SC and market ID."""
    return {
        (row.batch_uid, row.sc_id, row.market_id): row.number
        for batch in batches(batch_uids)
        for row in AdsRevision.objects.filter(batch_uid__in=batch)
    }


def transaction_id_faults(record: Record, **kwargs: Any) -> list[Fault]:
    """Receives ``checking``. A Resource ID is no Transaction ID on any date, so registering one
    that is in use would zero its tags, whoever's they are.
    """
    could_be = isinstance(record, Resource) and master_file().is_transaction_id(record.name)
    if could_be and Award.objects.current().filter(market_id=record.name).exists():
        return [Fault("resource_id", f"{record.name} is taken. Choose another ID.")]
    return []
