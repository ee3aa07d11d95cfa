"""Addresses of the pages that are about one market ID, product and contract."""

from collections.abc import Iterable

from django.urls import reverse

from tagging.rules.awards import Key
from tagging.rules.day import Day


def for_key(name: str, day: Day, key: Key, hours: Iterable[int] = ()) -> str:
    """Link to a view by name. A market ID may hold any character, so it goes in the query."""
    query = {"sc": day.sc, "date": str(day.trade_date), **key._asdict()}
    if listed := ",".join(map(str, hours)):
        query["hours"] = listed
    return reverse(f"tagging:{name}", query=query)
