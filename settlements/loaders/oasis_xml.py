"""OASIS's XML replies, which may be prices, another report or an error."""

from xml.etree.ElementTree import Element

from portal.files.documents import Sheet, Xml
from portal.files.errors import FileError

PRICE_REPORTS = ("PRC_INTVL_LMP", "PRC_RTPD_LMP", "PRC_HASP_LMP", "PRC_LMP")

_HEADER = ("market_run_id", "node", "intervalstarttime_gmt", "xml_data_item", "value")
_ELEMENTS = ("RESOURCE_NAME", "INTERVAL_START_GMT", "DATA_ITEM", "VALUE")


def as_table(document: Xml) -> Sheet:
    """The report in the columns of its CSV form, with a row for each REPORT_DATA element."""
    root = document.root
    if not root.tag.endswith("OASISReport"):
        raise FileError("this XML or web page is not an OASIS report")
    if (error := root.find(".//{*}ERROR")) is not None:
        code, description = _text(error, "ERR_CODE"), _text(error, "ERR_DESC")
        raise FileError(f"this is OASIS error {code}, not a report: {description}")
    rows: list[tuple[str, ...]] = [_HEADER]
    for item in root.iterfind(".//{*}REPORT_ITEM"):
        if (report := _text(item, "REPORT")) not in PRICE_REPORTS:
            expected = ", ".join(PRICE_REPORTS)
            raise FileError(f"this is the OASIS report {report}; expected one of {expected}")
        market = _text(item, "MKT_TYPE")
        for data in item.iterfind("{*}REPORT_DATA"):
            rows.append((market, *(_text(data, name) for name in _ELEMENTS)))
    return Sheet(document.part, rows)


def _text(parent: Element, name: str) -> str:
    return parent.findtext(f".//{{*}}{name}", "").strip()
