"""The page of search results, with a table for each kind."""

from django.http import HttpResponseBase
from django.utils.html import format_html_join
from django.utils.text import capfirst, get_text_list

from portal.accounts.roles import Right
from portal.search import queries
from portal.search.finders import Hit
from portal.web import pages
from portal.web.access import PageRequest, page
from portal.web.tables import Col, Table


@page(Right.SIGNED_IN)
def results(request: PageRequest) -> HttpResponseBase:
    answer = queries.search(request.user, request.GET.get("q", ""))
    tables = [(group, _table(request, group)) for group in answer.groups]
    for _, table in tables:
        if download := table.download():
            return download
    return pages.show(
        request,
        "portal/search.html",
        title="Search",
        text=answer.text,
        longest=queries.LONGEST_TEXT,
        kinds=get_text_list([group.finder.noun for group in answer.groups], "or"),
        tables=[(group, table) for group, table in tables if group.hits],
    )


def _table(request: PageRequest, group: queries.HitGroup) -> Table:
    columns = [
        Col("name", capfirst(group.finder.noun), link=lambda hit: hit.url),
        Col("sc"),
        Col("first_date", "First trade date"),
        Col("last_date", "Last trade date"),
        Col("about", style="prose"),
    ]
    if any(hit.links for hit in group.hits):
        columns.append(Col("", "See also", value=_links))
    return Table(request, group.hits, columns, empty="", name=group.finder.slug, size=None)


def _links(hit: Hit) -> str:
    return format_html_join(
        ", ", '<a href="{}">{}</a>', ((link.url, link.title) for link in hit.links)
    )
