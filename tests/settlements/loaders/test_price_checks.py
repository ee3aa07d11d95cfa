from decimal import Decimal

import pytest

from portal.files import cells, times
from portal.files.formats import Xml
from portal.imports.kinds import FileKind, Steps
from settlements.loaders import price_checks
from tests import cast
from tests.cast import load
from tests.helpers.prices import stored


def read_quotes(load):
    prices, style = price_checks.PriceRecords(), cells.Style()
    for document in load.documents:
        quotes = (element for name, element in document.elements() if name == "quote")
        for number, quote in enumerate(quotes, start=1):
            start, lmp = times.instant(quote.get("at"), style), cells.price(quote.text, style)
            prices.add("FMM", quote.get("node"), "", start, lmp, number)
    return prices


QUOTES = FileKind(
    "quotes",
    "quotes",
    Steps(read_quotes, price_checks.check, price_checks.store),
    stores="prices",
    recognises=lambda document: isinstance(document, Xml) and document.root_name() == "quotes",
)


def test_another_format_needs_only_its_reader_and_a_line_in_the_settings(db, settings):
    settings.TIELINE_FILE_KINDS = [*settings.TIELINE_FILE_KINDS, f"{__name__}.QUOTES"]
    load('<quotes><quote node="N" at="2026-07-15 09:00">12.50</quote></quotes>')
    assert stored() == {("N", "FMM", cast.at("9")): Decimal("12.5")}


@pytest.mark.parametrize(
    "content",
    [
        "node,market,interval_start,lmp ($/kWh)\nN,FMM,2026-07-15 09:00,1.255\n",
        "node;market;interval_start;lmp;loss\nN;FMM;2026-07-15 09:00;1.255;0,5\n",
    ],
    ids=["another unit", "a decimal comma"],
)
def test_a_price_that_looks_plain_is_still_read_in_its_tables_style(db, content):
    load(content)
    assert stored() == {("N", "FMM", cast.at("9")): Decimal(1255)}
