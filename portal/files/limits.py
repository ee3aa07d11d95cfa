"""How much a file may hold. Each limit is far above real use; docs/files.md lists them."""

from portal.files.errors import FileError

MB = 1024**2

FILE_BYTES = 2048 * MB  # This holds on disk, and again once a zip is unpacked.
PARSED_BYTES = 256 * MB  # This is for JSON, and for a workbook, which is held in memory whole.
JSON_ITEM_BYTES = 32 * MB  # One item of a JSON list, such as a tag, is held in memory whole.
JSON_ITEM_VALUES = 2_000_000  # A value of two characters can take 100 bytes, so they count too.
ADS_BYTES = 32 * MB  # This is for one batch, both plain and once its gzip is unpacked.
HEADERS = 50  # Each different header in one table costs a pass over its rows.
LINE_BYTES = MB
ROWS = 20_000_000
SHEET_CELLS = 20_000_000
SERIES = 500_000  # A series is one trade date of one node, market ID or SC.
ZIP_MEMBERS = 2_000
ZIP_DEPTH = 2
NESTING = 20  # This is for both JSON and XML.
NUMBER_CHARACTERS = 40


def check(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise FileError(f"it is over the limit of {limit:,} {what}")


def check_series(count: int) -> None:
    check(count, SERIES, "distinct days of values")


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise FileError(f"it is over the limit of {limit // MB:,} MB {what}")
