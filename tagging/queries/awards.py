"""Look up stored awards."""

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
    """Return the current awards that the user may see. A blank filter matches everything."""
    awards = Award.objects.current().visible_to(user)
    if trade_date:
        awards = awards.filter(trade_date=trade_date)
    if sc:
        awards = awards.filter(sc=sc)
    if text:
        awards = awards.filter(market_id__icontains=text)
    return awards


def newest(award: Award) -> Award:
    """Return the current version of an award, which is the award itself unless it was replaced."""
    key = {name: award.serializable_value(name) for name in Award.KEY}
    row: Award = Award.objects.current().get(**key)
    return row


def of_market_ids(wanted: Collection[tuple[date, str, str]]) -> Iterator[Award]:
    """Yield the current awards of each trade date, SC and market ID, whatever their product."""
    for batch in batches(sorted(wanted)):
        # The query matches every combination of the three, so its rows are narrowed afterwards.
        candidates = Award.objects.current().filter(
            trade_date__in={trade_date for trade_date, _, _ in batch},
            sc__in={sc for _, sc, _ in batch},
            market_id__in={market_id for _, _, market_id in batch},
        )
        keys = set(batch)
        yield from (row for row in candidates if (row.trade_date, row.sc_id, row.market_id) in keys)


def nearest_awards(market_id: str, day: date, *, scs: Collection[str]) -> list[Award]:
    """Return these SCs' awards of a market ID on that date. If there are none, use the last date
    before it that has any, or else the first date after it.
    """
    rows = Award.objects.current().filter(market_id=market_id, sc__in=scs)
    dates = rows.values_list("trade_date", flat=True)
    nearest = dates.filter(trade_date__lte=day).order_by("-trade_date").first()
    if nearest is None:
        nearest = dates.filter(trade_date__gt=day).order_by("trade_date").first()
    return list(rows.filter(trade_date=nearest)) if nearest else []


def ads_revisions(batch_uids: Collection[str]) -> dict[tuple[str, str, str], int]:
    """Return the highest revision that has been loaded, by ADS batch, SC and market ID."""
    return {
        (row.batch_uid, row.sc_id, row.market_id): row.number
        for batch in batches(batch_uids)
        for row in AdsRevision.objects.filter(batch_uid__in=batch)
    }


def transaction_id_faults(record: Record, **kwargs: Any) -> list[Fault]:
    """Refuse a new Resource ID that some award already uses as a Transaction ID.

    This receives the Master File's ``checking`` signal. Once a name is a Resource ID, it is not
    read as a Transaction ID on any date, so registering it would zero the tags that use it,
    whichever SC they belong to.
    """
    if not isinstance(record, Resource) or not master_file().is_transaction_id(record.name):
        return []
    if Award.objects.current().filter(market_id=record.name).exists():
        return [Fault("resource_id", f"{record.name} is taken. Choose another ID.")]
    return []
