"""Links to the same page that change part of its address, and the tables' places in it."""

from django.http import HttpRequest

DEFAULT_TABLE = "csv"


def parameter(table: str, what: str) -> str:
    """The name of a table's "page" or "sort" in the address."""
    return what if table == DEFAULT_TABLE else f"{table}-{what}"


def changed(request: HttpRequest, changes: dict[str, object]) -> str:
    """The query with these parameters set. None takes one out."""
    query = request.GET.copy()
    for name, value in changes.items():
        if value is None:
            query.pop(name, None)
        else:
            query[name] = str(value)
    return f"?{query.urlencode()}"


def from_first_pages(request: HttpRequest, changes: dict[str, object]) -> str:
    """As ``changed``, for a link to other rows, among which a table's page would mean nothing."""
    return changed(request, dict.fromkeys(_of_every_table(request, "page")) | changes)


def sorts(request: HttpRequest) -> dict[str, str]:
    """The sort that the address asks of each table, by the name of its parameter."""
    return {name: request.GET.get(name, "") for name in _of_every_table(request, "sort")}


def _of_every_table(request: HttpRequest, what: str) -> list[str]:
    return [name for name in request.GET if name == what or name.endswith(f"-{what}")]
