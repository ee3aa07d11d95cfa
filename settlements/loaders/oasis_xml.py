"""Read the XML of OASIS, CAISO's public data site.

A reply may hold prices, some other report, or an error.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from portal.files.errors import FileError
from portal.files.formats import Document, FileTable, NumberedRow, Xml

PRICE_REPORTS = ("PRC_INTVL_LMP", "PRC_RTPD_LMP", "PRC_HASP_LMP", "PRC_LMP")

# Each REPORT_DATA element holds these, which are named here as in the report's CSV form.
_ELEMENT_OF_COLUMN = {
    "node": "RESOURCE_NAME",
    "intervalstarttime_gmt": "INTERVAL_START_GMT",
    "xml_data_item": "DATA_ITEM",
    "value": "VALUE",
}


class OasisError(FileError):
    """OASIS sent an error in place of a report."""

    def __init__(self, code: str, description: str) -> None:
        super().__init__(f"this is OASIS error {code}, not a report: {description}")
        self.code = code


def is_oasis(document: Document) -> bool:
    return isinstance(document, Xml) and document.root_name().startswith("OASIS")


@dataclass
class PriceReport(FileTable):
    """The report in the columns of its CSV form, with a row for each REPORT_DATA element."""

    document: Xml

    def __post_init__(self) -> None:
        self.part = self.document.part

    def rows(self) -> Iterator[NumberedRow]:
        row_number = 1
        yield row_number, ("market_run_id", *_ELEMENT_OF_COLUMN)

        # An element comes when it closes, so the texts of its children are already here.
        texts: dict[str, str] = {}
        name = ""
        for name, element in self.document.elements():
            texts[name] = (element.text or "").strip()
            element.clear()
            if name == "ERROR":
                raise OasisError(texts.get("ERR_CODE", ""), texts.get("ERR_DESC", "")[:300])
            if name == "REPORT":
                _check_is_price_report(texts[name])
            elif name == "REPORT_DATA":
                # The market holds for many rows, but the other values must not carry over.
                cells = [texts.pop(child, "") for child in _ELEMENT_OF_COLUMN.values()]
                row_number += 1
                yield row_number, [texts.get("MKT_TYPE", ""), *cells]
        if name != "OASISReport":  # The last element to close is the root.
            raise FileError("this XML is not an OASIS report")


Report = PriceReport  # The released name.


def _check_is_price_report(name: str) -> None:
    if name not in PRICE_REPORTS:
        expected = ", ".join(PRICE_REPORTS)
        raise FileError(f"this is the OASIS report {name[:60]}; expected one of {expected}")
