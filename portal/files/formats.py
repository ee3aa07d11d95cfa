"""What a file turns out to hold. Large formats are read as streams, and never held whole."""

import csv
import io
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, islice
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from portal.files import cells, jsontext, limits
from portal.files.errors import FileError
from portal.files.jsontext import parse_json as parse_json

HEADER_WITHIN_ROWS = 30

Opener = Callable[[], IO[bytes]]
NumberedRow = tuple[int, Sequence[str]]  # Numbered as a spreadsheet shows it.


class Table(ABC):
    part: str  # The sheet or zip member, if the file has several.
    decimal_mark = "."
    trims_rows = False  # Whether its writer leaves out the blank cells at the end of a row.

    @abstractmethod
    def rows(self) -> Iterator[NumberedRow]: ...

    def pads_to(self, width: int, *, header: int) -> bool:
        """Whether a row of this width under that header can owe its last blanks to its writer."""
        return True

    @cached_property
    def head(self) -> list[NumberedRow]:
        """The rows among which the header must be."""
        return list(islice(self.rows(), HEADER_WITHIN_ROWS))


@dataclass
class Sheet(Table):
    part: str
    cells: Sequence[Sequence[str]]

    def rows(self) -> Iterator[NumberedRow]:
        return enumerate(self.cells, start=1)


@dataclass
class Text:
    part: str
    open: Opener
    encoding: str

    def stream(self) -> IO[str]:
        return io.TextIOWrapper(self.open(), self.encoding, newline="")


@dataclass
class Csv(Text, Table):
    delimiter: str
    declares_delimiter: bool  # Excel obeys a first line of "sep=;", and hides it.
    ends_in_newline: bool

    def rows(self) -> Iterator[NumberedRow]:
        numbers = count(1)
        with self.stream() as stream:
            if self.declares_delimiter:
                stream.readline()
            rows = csv.reader(stream, delimiter=self.delimiter, strict=True)
            try:
                yield from zip(numbers, rows, strict=False)
            except csv.Error as error:
                number = next(numbers) - 1  # The failed row had already taken its own.
                raise FileError(f"row {number}: {error}; is a quote left open?") from error

    @cached_property
    def decimal_mark(self) -> str:  # type: ignore[override]
        if self.delimiter == ",":
            return "."
        sample = islice(self.rows(), 50_000)
        marks = cells.decimal_marks({cell.strip() for _, row in sample for cell in row})
        if not marks and self.delimiter != ";":
            return "."
        return marks.pop() if len(marks) == 1 else ""

    @cached_property
    def trims_rows(self) -> bool:  # type: ignore[override]
        """Otherwise a short row has lost a delimiter, or the file was cut off."""
        return self.ends_in_newline and all(row[-1] for _, row in self.rows() if any(row[1:]))

    def pads_to(self, width: int, *, header: int) -> bool:
        """Otherwise a number such as 1,250 has split in two, and pushed a blank off the end."""
        if self.delimiter != "," or width <= len(self.head[header - 1][1]):
            return True
        widths = [len(row) for _, row in self._sample[header:] if any(row[1:])]
        return len(widths) > 1 and widths.count(width) == len(widths)

    @cached_property
    def _sample(self) -> list[NumberedRow]:
        return list(islice(self.rows(), 200))


@dataclass
class Json(Text):
    def value(self) -> Any:
        """All of it at once, which takes many times its size in memory. See ``items``."""
        with self.stream() as stream:
            return parse_json(stream.read())

    def is_list(self) -> bool:
        with self.stream() as stream:
            return jsontext.starts_list(stream)

    def items(self) -> Iterator[Any]:
        """Each item of its list in turn, or its one value if that is no list."""
        with self.stream() as stream:
            yield from jsontext.read_items(stream)


@dataclass
class Xml(Text):
    def elements(self) -> Iterator[tuple[str, Element]]:
        """Each element as it closes, by its name without the namespace."""
        return ((name, element) for event, name, element in self._events() if event == "end")

    def root_name(self) -> str:
        """It tells one kind of XML from another, even if the rest is not well-formed."""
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


Document = Table | Json | Xml


def local_name(name: str) -> str:
    """An XML name without the ``{namespace}`` that ElementTree puts before it."""
    _, _, local = name.rpartition("}")
    return local
