"""How much a file may hold. Each limit is far above real use; docs/files.md lists them."""

from portal.files.errors import FileError

MB = 1024**2

FILE_BYTES = 2048 * MB  # On disk, and again once unpacked.
PARSED_BYTES = 256 * MB  # JSON, and a workbook's sheets, which are held in memory whole.
JSON_ITEM_BYTES = 32 * MB  # One item of a JSON list, such as a tag, is held in memory whole.
JSON_ITEM_VALUES = 2_000_000  # In one item. A value of two characters can take 100 bytes.
ADS_BYTES = 32 * MB  # One batch, plain or once its gzip is unpacked.
HEADERS = 50  # Different ones in one table. Each costs a pass over its rows.
LINE_BYTES = MB
ROWS = 20_000_000
SHEET_CELLS = 20_000_000
SERIES = 500_000  # Distinct trade dates of distinct nodes, market IDs or SCs.
ZIP_MEMBERS = 2_000
ZIP_DEPTH = 2
NESTING = 20  # Of JSON and XML.
NUMBER_CHARACTERS = 40


def check(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise FileError(f"it is over the limit of {limit:,} {what}")


def check_series(count: int) -> None:
    check(count, SERIES, "distinct days of values")


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise FileError(f"it is over the limit of {limit // MB:,} MB {what}")
