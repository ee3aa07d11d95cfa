"""What a file turns out to hold. Large formats are read as streams, and never held whole."""

import csv
import io
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count, dropwhile, islice
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from portal.files import cells, jsontext, limits
from portal.files.errors import FileError
from portal.files.jsontext import parse_json as parse_json

HEADER_WITHIN_ROWS = 30
_ROWS_FOR_DECIMAL_MARK = 50_000
_ROWS_FOR_WIDTH = 200

Opener = Callable[[], IO[bytes]]
NumberedRow = tuple[int, Sequence[str]]  # The number is the one that a spreadsheet would show.


class FileTable(ABC):
    """Rows of text, in any format. Subclass it to let the table reader read a new one."""

    part: str  # This names the sheet or zip member, if the file has several.
    decimal_mark = "."
    trims_rows = False  # Some writers leave out the blank cells at the end of a row.

    @abstractmethod
    def rows(self) -> Iterator[NumberedRow]:
        """Read the rows from the start. This may be called several times."""

    def rows_after(self, number: int) -> Iterator[NumberedRow]:
        def is_too_early(row: NumberedRow) -> bool:
            row_number, _ = row
            return row_number <= number

        return dropwhile(is_too_early, self.rows())

    def pads_to(self, width: int, *, header: int) -> bool:
        """Whether blank cells beyond the header's end are only padding, in a row of this width.

        ``header`` is the number of the header's row.
        """
        return True

    @cached_property
    def head(self) -> list[NumberedRow]:
        """The first rows, among which the header must be."""
        return list(islice(self.rows(), HEADER_WITHIN_ROWS))


Table = FileTable  # The released name.


@dataclass
class Sheet(FileTable):
    """A table that is held in memory."""

    part: str
    cells: Sequence[Sequence[str]]

    def rows(self) -> Iterator[NumberedRow]:
        return enumerate(self.cells, start=1)


@dataclass
class Text:
    """A text file or zip member, which is opened anew for each pass over it."""

    part: str
    open: Opener
    encoding: str

    def stream(self) -> IO[str]:
        return io.TextIOWrapper(self.open(), self.encoding, newline="")


@dataclass
class Csv(Text, FileTable):
    """Delimited text, whether by commas, semicolons, tabs or bars."""

    delimiter: str
    declares_delimiter: bool  # Excel obeys a first line of "sep=;", and hides it.
    ends_in_newline: bool

    def rows(self) -> Iterator[NumberedRow]:
        """Split each line at its delimiters, until one needs the csv module.

        A line with no quotes reads the same either way, and splitting takes half the time.
        """
        delimiter, longest_cell = self.delimiter, csv.field_size_limit()
        with self.stream() as stream:
            if self.declares_delimiter:
                stream.readline()
            for number, line in enumerate(stream, start=1):
                if '"' in line or len(line) > longest_cell:
                    yield from self._quoted_rows(chain([line], stream), first_number=number)
                    return
                text = line.rstrip("\r\n")
                yield number, text.split(delimiter) if text else []

    def _quoted_rows(self, lines: Iterable[str], *, first_number: int) -> Iterator[NumberedRow]:
        numbers = count(first_number)
        rows = csv.reader(lines, delimiter=self.delimiter, strict=True)
        try:
            yield from zip(numbers, rows, strict=False)
        except csv.Error as error:
            number = next(numbers) - 1  # The row that failed had already taken its number.
            raise FileError(f"row {number}: {error}; is a quote left open?") from error

    @cached_property
    def decimal_mark(self) -> str:  # type: ignore[override]
        """The mark that the file's numbers prove, or "" if that is in doubt."""
        if self.delimiter == ",":
            return "."
        sample = islice(self.rows(), _ROWS_FOR_DECIMAL_MARK)
        marks = cells.decimal_marks({cell.strip() for _, row in sample for cell in row})
        # Semicolons are usual where the comma is the decimal mark, so they leave it in doubt.
        if not marks and self.delimiter != ";":
            return "."
        return marks.pop() if len(marks) == 1 else ""

    @cached_property
    def trims_rows(self) -> bool:  # type: ignore[override]
        """Whether no row ends in a blank cell, which shows that its writer leaves them out.

        Otherwise a short row has lost a delimiter, or the file was cut off.
        """
        if not self.ends_in_newline:
            return False
        return all(row[-1] for _, row in self.rows() if _is_more_than_a_title(row))

    def pads_to(self, width: int, *, header: int) -> bool:
        """Padding is believed if the header has it too, or if all the first rows do.

        Otherwise a number such as 1,250 has split in two, and pushed a blank off the end.
        """
        _, header_cells = self.head[header - 1]
        if self.delimiter != "," or width <= len(header_cells):
            return True
        widths = [len(row) for _, row in self._first_rows[header:] if _is_more_than_a_title(row)]
        return len(widths) > 1 and set(widths) == {width}

    @cached_property
    def _first_rows(self) -> list[NumberedRow]:
        return list(islice(self.rows(), _ROWS_FOR_WIDTH))


def _is_more_than_a_title(row: Sequence[str]) -> bool:
    """Whether a row has anything after its first cell."""
    return any(row[1:])


@dataclass
class Json(Text):
    """A JSON document, whose numbers are read exactly."""

    def value(self) -> Any:
        """Read all of it at once. That takes many times its size in memory, unlike ``items``."""
        with self.stream() as stream:
            return parse_json(stream.read())

    def is_list(self) -> bool:
        with self.stream() as stream:
            return jsontext.starts_list(stream)

    def items(self) -> Iterator[Any]:
        """Yield each item of its list in turn, or its one value if that is no list."""
        with self.stream() as stream:
            yield from jsontext.read_items(stream)


@dataclass
class Xml(Text):
    """An XML document, which is parsed as a stream."""

    def elements(self) -> Iterator[tuple[str, Element]]:
        """Yield each element as it closes, with its name without the namespace."""
        return ((name, element) for event, name, element in self._events() if event == "end")

    def root_name(self) -> str:
        """The root's name tells one kind of XML from another, even if the rest is damaged."""
        _, name, _ = next(self._events())
        return name

    def _events(self) -> Iterator[tuple[str, str, Element]]:
        depth = 0
        with self.stream() as stream:
            try:
                for event, element in ElementTree.iterparse(stream, events=("start", "end")):
                    depth += 1 if event == "start" else -1
                    limits.check(depth, limits.NESTING, "levels of nesting")
                    yield event, local_name(element.tag), element
            except DefusedXmlException as error:
                raise FileError("it declares XML entities, which are refused") from error
            except (ParseError, ValueError) as error:
                raise FileError(f"this is not valid XML: {error}") from error


Document = FileTable | Json | Xml


def local_name(name: str) -> str:
    """An XML name without the ``{namespace}`` that ElementTree puts before it."""
    _, _, local = name.rpartition("}")
    return local
