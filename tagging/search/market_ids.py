"""Find market IDs: those that are registered, and those that have awards."""

from dataclasses import replace
from datetime import date

from django.db.models import Max, Min, Q
from django.urls import reverse
from django.utils import timezone

from portal import markettime
from portal.accounts.models import User
from portal.accounts.roles import Right
from portal.masterfile.kinds import RESOURCE
from portal.masterfile.search import registered
from portal.search import names
from portal.search.finders import Finder, Hit, Link
from portal.search.names import Name
from tagging.models import Award
from tagging.rules.awards import ENERGY


def _find(user: User, text: str) -> list[Hit]:
    resources = registered(user, RESOURCE, text) if user.may(Right.READ_REGISTRATIONS) else {}
    in_awards = names.containing(user, Award.objects.current(), "market_id", text)
    matches = names.exact_first(sorted({*resources, *in_awards}), text)
    awarded = _awarded(matches, text)
    return [_merged(user, awarded.get(name), resources.get(name)) for name in matches]


def _awarded(matches: list[Name], text: str) -> dict[Name, Hit]:
    """Make a hit for each name that has awards. It opens the latest of them."""
    rows = names.rows_named(Award.objects.current(), "market_id", matches)
    spans = rows.values("sc", "market_id").annotate(first=Min("trade_date"), last=Max("trade_date"))
    first_dates = {}
    on_last_date = Q(pk__in=[])  # This matches nothing until the loop adds to it.
    for span in spans:
        first_dates[Name(span["sc"], span["market_id"])] = span["first"]
        on_last_date |= Q(sc=span["sc"], market_id=span["market_id"], trade_date=span["last"])
    hits: dict[Name, Hit] = {}
    for award in Award.objects.current().filter(on_last_date).defer("slots").order_by("pk"):
        name = Name(award.sc_id, award.market_id)
        if name not in hits or award.product == ENERGY:  # A day may have several products.
            hits[name] = Hit(
                name=name.text,
                sc=name.sc,
                about="Has awards",
                first_date=first_dates[name],
                last_date=award.trade_date,
                url=reverse("tagging:award", args=[award.pk]),
                is_exact=name.is_exactly(text),
            )
    return hits


def _merged(user: User, awarded: Hit | None, resource: Hit | None) -> Hit:
    """An ID has the dates and the page of its awards, or with none those of its registration."""
    hit = awarded or resource
    assert hit is not None
    links = [Link("Tags", reverse("tagging:tags", query={"sc": hit.sc, "q": hit.name}))]
    if user.may(Right.READ_CHARGES):
        last_date = hit.last_date or max(hit.first_date, markettime.trade_date(timezone.now()))
        links.append(Link("Charge lines", _charge_lines_url(hit.name, hit.first_date, last_date)))
    if awarded and resource:
        links.append(Link("Master File", resource.url))
    about = [awarded.about if awarded else "No awards"]
    if resource:
        about.append(resource.about)
    return replace(hit, about=". ".join(about), links=links)


def _charge_lines_url(market_id: str, first: date, last: date) -> str:
    query = {"market_id": market_id, "from": str(first), "to": str(last)}
    return reverse("settlements:lines", query=query)


MARKET_IDS = Finder(
    slug="market_ids", title="Market IDs", noun="market ID", right=Right.READ_TAGS, find=_find
)
