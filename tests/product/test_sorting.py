"""Every list of every page, sorted by each of its columns and searched for what is not there."""

import html
import re

import pytest

from portal.web.tables import Table
from tests.cast import IMPORT, award, load, tag
from tests.helpers.clients import browser_for

# These put stored JSON into sentences, over a whole history, so SQL cannot sort them.
UNSORTED = {"What it changes", "Before and after"}


def sort_links(response):
    found = re.findall(r'<a class="sort" href="([^"#]*)[^>]*>(.*?)</a>', response.text)
    return [(heading, html.unescape(query)) for query, heading in found]


def test_every_heading_sorts_in_both_directions(pages, monkeypatch):
    unsorted, sorted_paths, headers = set(), set(), Table.headers

    def watched(table):
        own = headers(table)
        unsorted.update(one.column.heading for one in own if one.column.name and not one.url)
        return own

    monkeypatch.setattr(Table, "headers", watched)
    for address, client in pages.items():
        first = client.get(address, follow=True)
        if first.streaming:
            continue
        path = first.request["PATH_INFO"]
        for place, (heading, query) in enumerate(sort_links(first)):
            once = client.get(path + query)
            twice = client.get(path + sort_links(once)[place][1])
            marked = rf'aria-sort="(\w+)">\s*<a class="sort"[^>]*>{re.escape(heading)}<'
            directions = {*re.findall(marked, once.text), *re.findall(marked, twice.text)}
            assert directions == {"ascending", "descending"}, (path, heading)
            assert once.text.count("<tr") == first.text.count("<tr"), (path, heading)
            exported = client.get(f"{path}{query}&export=csv")
            assert exported.getvalue(), (path, heading)
            sorted_paths.add(path)
    assert unsorted == UNSORTED
    assert {"/tags/", "/reviews/", "/approvals/", "/runs/prices/", "/charges/"} <= sorted_paths


def test_a_fruitless_search_says_that_nothing_matches(pages):
    searched = set()
    for address, client in pages.items():
        response = client.get(f"{address}{'&' if '?' in address else '?'}q=nonesuch")
        if not response.streaming and 'id="filter_q"' in response.text:
            [clearing] = re.findall(r'Nothing matches[^<]*<a href="([^"]*)', response.text)
            assert "nonesuch" not in clearing
            searched.add(address)
    assert {"/awards/", "/runs/prices/", "/master-file/", "/manage/users/"} <= searched


@pytest.mark.parametrize(
    "address",
    ["/tags/?verdict=withdrawn", "/tags/?date=2020-01-01", "/requests/?status=rejected"],
)
def test_a_filter_that_hides_every_row_can_be_cleared(pages, users, address):
    assert '<a href="?">Clear them</a>' in browser_for(users.scheduler).get(address).text


def test_a_day_with_nothing_loaded_still_says_so(users):
    assert "No awards are loaded" in browser_for(users.admin).get("/awards/").text


def shown(client, address, column):
    table = client.get(address).context["table"]
    [read] = [one.read for one in table.columns if one.name == column]
    return [read(row) for row in table.shown]


def test_computed_columns_sort_by_what_they_mean(pages, users):
    load([award("ACME-SMALL", hasp_mw=9)])
    admin, dispatcher = browser_for(users.admin), browser_for(users.dispatcher)
    assert shown(dispatcher, "/reviews/?sort=mw", "mw") == ["9", "20", "100"]
    assert shown(admin, "/awards/?sort=-peak_mw", "peak_mw") == [120, 9, 1]
    load([tag("ACME-A", tag_id="UNREGISTERED")])
    assert shown(admin, "/tags/?sort=market_ids", "market_ids") == [["ACME-A"], *[[IMPORT]] * 4]
    standings = shown(admin, "/tags/?sort=-standing", "standing")
    assert len(set(standings)) > 1
    assert standings == sorted(standings, reverse=True)


def test_the_prices_export_follows_the_table(pages, users):
    client = browser_for(users.admin)
    lines = client.get("/runs/prices/?sort=-market&export=csv").getvalue().decode().splitlines()
    markets = [line.split(",")[1] for line in lines[1:]]
    assert len(set(markets)) > 1
    assert markets == sorted(markets, reverse=True)


def test_a_refresh_and_a_new_search_keep_the_order(users):
    page = browser_for(users.scheduler).get("/tags/?sort=-dates&page=2").text
    assert 'hx-get="/tags/?sort=-dates&amp;page=2"' in page
    assert '<input type="hidden" name="sort" value="-dates">' in page
    assert 'name="page"' not in page
