import html
import re
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from operator import itemgetter

import pytest
from django.template import RequestContext, Template
from django.template.loader import render_to_string
from django.test import RequestFactory

from portal import exact, markettime
from portal.accounts.models import User
from portal.web.tables import Col, Table

COLUMNS = [
    Col("name", value=itemgetter(0), link=lambda row: f"/{row[0]}/"),
    Col("amount", value=itemgetter(1)),
]
ROWS = [("b", Decimal(9)), ("c", None), ("a", Decimal(1000)), ("d", Decimal(-2))]


def table(query="", rows=ROWS, columns=COLUMNS, **options):
    return Table(RequestFactory().get(f"/list/?{query}"), rows, columns, "Nothing yet.", **options)


def names(query="", **options):
    return "".join(name for name, _ in table(query, **options).shown)


def page(table):
    return render_to_string("page/table.html", {"table": table})


def links(table):
    found = re.findall(r'<a [^>]*href="(\?[^"]*)">([^<]*)</a>', page(table))
    return {label: html.unescape(url) for url, label in found}


def in_order(values, sort="value"):
    return table(f"sort={sort}", values, [Col("value", value=lambda value: value)]).shown


@pytest.mark.parametrize(
    ("query", "order", "expected"),
    [
        ("", "", "bcad"),
        ("", "-amount", "abdc"),
        ("sort=amount", "", "dbac"),
        ("sort=-name", "-amount", "dcba"),
        ("sort=junk", "", "bcad"),
        ("sort=--name", "-amount", "abdc"),
        ("sort=-", "", "bcad"),
        ("other-sort=name", "", "bcad"),
    ],
)
def test_the_address_chooses_the_order(query, order, expected):
    assert names(query, order=order) == expected


def test_numbers_come_before_words_and_blanks_in_both_directions():
    half = exact.Fraction(1, 2)
    values = ["no line", None, Decimal("0.4"), "", 10, "incomplete", half]
    assert in_order(values) == [Decimal("0.4"), half, 10, "incomplete", "no line", None, ""]
    assert in_order(values, "-value")[:5] == [10, half, Decimal("0.4"), "no line", "incomplete"]


def test_words_ignore_capitals_and_read_their_digits_as_numbers():
    assert in_order(["HE10", "he9", "HE2", "1" * 5000]) == ["1" * 5000, "HE2", "he9", "HE10"]
    assert in_order(["1,200 incomplete", "30 incomplete"]) == ["30 incomplete", "1,200 incomplete"]


def test_the_repeated_autumn_hour_sorts_by_the_instant():
    first = datetime(2026, 11, 1, 1, 45, tzinfo=markettime.PACIFIC)
    second = first.replace(minute=15, fold=1)
    day = date(2026, 1, 1)
    assert in_order(["never", second, day, first]) == [first, second, day, "never"]


def test_lists_sort_by_their_items_whatever_those_are():
    assert in_order([[], ["b", 1], ["b", None], ["a"]]) == [["a"], ["b", 1], ["b", None], []]


def test_equal_rows_keep_their_order_in_both_directions():
    rows = [("x", 1), ("y", 2), ("z", 1)]
    assert (names("sort=amount", rows=rows), names("sort=-amount", rows=rows)) == ("xzy", "yxz")


def test_a_key_function_replaces_the_value():
    columns = [replace(COLUMNS[0], order_by=lambda row: "cadb".index(row[0]))]
    assert names("sort=name", columns=columns) == "cadb"


def test_headers_link_to_the_next_order_from_the_first_page():
    assert links(table("q=x&page=2", size=2)) == {
        "Name": "?q=x&sort=name",
        "Amount": "?q=x&sort=-amount",
        "Previous page": "?q=x&page=1",
        "Export CSV": "?q=x&export=csv",
    }
    by_default = table(order="-amount")
    assert links(by_default)["Amount"] == "?sort=amount"
    assert re.findall(r'aria-sort="(\w+)">\s*<a[^>]*>(\w+)', page(by_default)) == [
        ("descending", "Amount")
    ]


def test_a_column_that_does_not_sort_has_no_link():
    columns = [replace(COLUMNS[0], order_by=False), Col("", "Decide", value=itemgetter(0))]
    assert list(links(table(columns=columns))) == ["Export CSV"]
    assert names("sort=name", columns=columns) == "bcad"


def test_each_table_sorts_and_pages_by_itself():
    query = "page=2&days-sort=name"
    assert (names(query, size=2), names(query, size=2, name="days")) == ("ad", "ab")
    next_page = links(table(query, size=2, name="days"))["Next page"]
    assert next_page == "?page=2&days-sort=name&days-page=2#days-table"


def test_a_page_past_the_end_does_not_say_that_there_is_nothing():
    past = table("page=3&sort=name", size=2)
    assert "no page 3" in page(past)
    assert "Nothing yet" not in page(past)
    assert links(past) == {"Go to the first page": "?sort=name"}


def test_a_link_to_other_rows_drops_every_page_and_keeps_every_sort():
    request = RequestFactory().get("/?page=2&days-page=3&days-sort=name")
    link = Template("{% refiltered date='2026-07-16' %}").render(RequestContext(request))
    assert html.unescape(link) == "?days-sort=name&date=2026-07-16"


def test_the_export_has_every_row_in_the_order_shown_and_no_footer():
    response = table("export=csv&sort=-name", size=2, footer=["Total", Decimal(1007)]).download()
    lines = response.getvalue().decode("utf-8-sig").splitlines()
    assert [line.split(",")[0] for line in lines] == ["name", "d", "c", "b", "a"]


def test_the_footer_is_formatted_as_its_columns_without_links():
    totalled = table(footer=["<All>", Decimal(1007)], tick=itemgetter(0))
    cells = '<td></td><td class="">&lt;All&gt;</td><td class="number">$1,007.00</td>'
    assert f"<tfoot><tr>{cells}</tr></tfoot>" in page(totalled)


def test_a_view_may_offer_its_own_exports():
    offered = links(table("sort=name", exports={"Export CSV": "csv", "Export xlsx": "xlsx"}))
    assert offered["Export xlsx"] == "?sort=name&export=xlsx"


@dataclass(frozen=True)
class Countless:
    """A lazy source with too many rows to go through."""

    numbers: range = range(10**12)

    def sorted_by(self, name, *, descending):
        assert name == "amount"
        return Countless(self.numbers[::-1] if descending else self.numbers)

    def __getitem__(self, rows):
        return [("x", number) for number in self.numbers[rows]]

    def __iter__(self):
        return iter(self[:])


def test_a_lazy_source_sorts_itself_and_gives_only_a_page():
    shown = table("sort=-amount&page=2", Countless(), size=2).shown
    assert shown == [("x", 10**12 - 3), ("x", 10**12 - 4)]
    exported = table("export=csv", Countless(range(2)), order="-amount").download()
    assert exported.getvalue().decode("utf-8-sig").split() == ["name,amount", "x,1", "x,0"]


@pytest.mark.parametrize(
    ("sort", "expected"),
    [
        ("name", "rqsp"),
        ("-name", "sqrp"),
        ("last_login", "sqpr"),
        ("-last_login", "qsrp"),
        ("backwards", "srqp"),
        ("computed", "pqrs"),
    ],
)
def test_a_queryset_sorts_in_the_database(db, django_assert_num_queries, sort, expected):
    july = [datetime(2026, 7, day, tzinfo=markettime.PACIFIC) for day in (1, 2)]
    people = [("p", "", None), ("q", "Bo", july[1]), ("r", "al", None), ("s", "Bo", july[0])]
    for email, name, last_login in people:
        User.objects.create(email=email, name=name, last_login=last_login, role="viewer")
    columns = [
        Col("name"),
        Col("last_login"),
        Col("backwards", value=str, order_by=("role", "-email")),
        Col("computed", value=str),
    ]
    users = table(f"sort={sort}", User.objects.order_by("email"), columns)
    with django_assert_num_queries(1) as queries:
        assert "".join(user.email for user in users.shown) == expected
    assert "LIMIT 51" in queries[0]["sql"]
    assert "Computed" not in links(users)
