"""OASIS's XML replies, which may be prices, another report or an error."""

from collections.abc import Iterator
from dataclasses import dataclass

from portal.files.errors import FileError
from portal.files.formats import Document, NumberedRow, Table, Xml

PRICE_REPORTS = ("PRC_INTVL_LMP", "PRC_RTPD_LMP", "PRC_HASP_LMP", "PRC_LMP")

_HEADER = ("market_run_id", "node", "intervalstarttime_gmt", "xml_data_item", "value")
_ELEMENTS = ("RESOURCE_NAME", "INTERVAL_START_GMT", "DATA_ITEM", "VALUE")


class OasisError(FileError):
    def __init__(self, code: str, description: str) -> None:
        super().__init__(f"this is OASIS error {code}, not a report: {description}")
        self.code = code


def is_oasis(document: Document) -> bool:
    return isinstance(document, Xml) and document.root_name().startswith("OASIS")


@dataclass
class Report(Table):
    """The report in the columns of its CSV form, with a row for each REPORT_DATA element."""

    document: Xml

    def __post_init__(self) -> None:
        self.part = self.document.part

    def rows(self) -> Iterator[NumberedRow]:
        yield 1, _HEADER
        number, name = 1, ""
        seen: dict[str, str] = {}
        for name, element in self.document.elements():
            seen[name] = (element.text or "").strip()
            element.clear()
            if name == "ERROR":
                raise OasisError(seen.get("ERR_CODE", ""), seen.get("ERR_DESC", "")[:300])
            if name == "REPORT" and seen[name] not in PRICE_REPORTS:
                expected = ", ".join(PRICE_REPORTS)
                raise FileError(
                    f"this is the OASIS report {seen[name][:60]}; expected one of {expected}"
                )
            if name == "REPORT_DATA":
                number += 1
                yield number, [seen.get("MKT_TYPE", ""), *(seen.pop(e, "") for e in _ELEMENTS)]
        if name != "OASISReport":
            raise FileError("this XML is not an OASIS report")
