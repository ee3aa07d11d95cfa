"""Read JSON with exact numbers: a short text whole, or a long list one item at a time."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import IO, Any, NoReturn

from portal.files import limits
from portal.files.errors import FileError

_CHUNK = limits.MB
_LARGEST_CHUNK = 4 * limits.MB
# The decoder cannot tell a cut-off "-Infinity", "1e+5" or escape from a wrong one. So what it says
# about a place this near to the end of the text is not believed until more has been read.
_LONGEST_TOKEN = 16

_STRING = r'"(?:[^"\\]++|\\.)*+"?'
_ALL_BUT_BRACKETS = re.compile(rf'(?:{_STRING}|[^][{{}}"]++)++', re.DOTALL)
_ALL_BUT_VALUE_STARTS = re.compile(rf'(?:{_STRING}|[^[{{,"]++)++', re.DOTALL)
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_NOT_SPACE = re.compile(r"[^ \t\n\r]")


def parse_json(text: str) -> Any:
    """Numbers are exact."""
    _check_nesting(text, depth=0)
    try:
        value = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise _invalid(error.msg, line=error.lineno, column=error.colno) from error
    except (ValueError, ArithmeticError) as error:
        raise _unreadable(error) from error
    _check_surrogates(text, value)
    return value


def starts_list(stream: IO[str]) -> bool:
    return _Cursor(stream).peek() == "["


def read_items(stream: IO[str]) -> Iterator[Any]:
    """Each item of a list, or the one value if it is no list. Only one is in memory at a time."""
    cursor = _Cursor(stream)
    if cursor.take("["):
        if not cursor.take("]"):
            yield cursor.value(depth=1)
            while cursor.take(","):
                yield cursor.value(depth=1)
            if not cursor.take("]"):
                cursor.refuse("Expecting ',' delimiter")
    else:
        yield cursor.value(depth=0)
    if cursor.peek():
        cursor.refuse("Extra data")


class _Cursor:
    """A place in a stream of JSON. The text before it is dropped whenever more is read."""

    def __init__(self, stream: IO[str]) -> None:
        self._stream = stream
        self._decoder = json.JSONDecoder(parse_float=Decimal, object_pairs_hook=_without_repeats)
        self._text = ""
        self._index = 0
        self._is_at_last_chunk = False
        # These say where in the file ``_text`` begins.
        self._first_line = 1
        self._first_column = 1

    def peek(self) -> str:
        """Move to the next character that is not a space and return it, or "" at the end."""
        while not (match := _NOT_SPACE.search(self._text, self._index)):
            self._index = len(self._text)
            if self._is_at_last_chunk:
                return ""
            self._read_more()
        self._index = match.start()
        return match[0]

    def take(self, mark: str) -> bool:
        """Move past the mark, if it comes next."""
        if self.peek() != mark:
            return False
        self._index += 1
        return True

    def value(self, *, depth: int) -> Any:
        """Read the value that comes next, which lies inside ``depth`` lists."""
        self.peek()
        while (decoded := self._decode(depth)) is None:
            self._read_more()
        value, end = decoded
        self._check_limits(end, depth)
        _check_surrogates(self._text[self._index : end], value)
        self._index = end
        return value

    def refuse(self, cause: str) -> NoReturn:
        line, column = self._line_and_column(self._index)
        raise _invalid(cause, line=line, column=column)

    def _decode(self, depth: int) -> tuple[Any, int] | None:
        """The next value and where it ends, or None if it may run on into the unread text."""
        try:
            value, end = self._decoder.raw_decode(self._text, self._index)
        except json.JSONDecodeError as error:
            is_in_string = error.msg.startswith("Unterminated string")
            end = len(self._text) if is_in_string else error.pos
            self._check_limits(end, depth)
            if self._may_be_cut_off(end):
                return None
            line, column = self._line_and_column(error.pos)
            raise _invalid(error.msg, line=line, column=column) from error
        except (ValueError, ArithmeticError, RecursionError) as error:
            _check_nesting(self._text[self._index :], depth=depth)
            raise _unreadable(error) from error
        if self._may_be_cut_off(end):
            self._check_limits(end, depth)
            return None
        return value, end

    def _may_be_cut_off(self, index: int) -> bool:
        return not self._is_at_last_chunk and index > len(self._text) - _LONGEST_TOKEN

    def _check_limits(self, end: int, depth: int) -> None:
        """Check as much of the next value as lies before ``end``."""
        item = self._text[self._index : end]
        _check_nesting(item, depth=depth)
        if len(item) <= min(limits.JSON_ITEM_BYTES, limits.JSON_ITEM_VALUES):
            return  # Counting values takes time, and a text this short cannot hold too many.
        line, column = self._line_and_column(self._index)
        which = f"one JSON item (the one at line {line}, column {column})"
        limits.check_size(len(item), limits.JSON_ITEM_BYTES, f"for {which}")
        values = len(_ALL_BUT_VALUE_STARTS.sub("", item))
        limits.check(values, limits.JSON_ITEM_VALUES, f"values in {which}")

    def _read_more(self) -> None:
        """A long item is decoded afresh after each read, so the reads grow with it."""
        self._first_line, self._first_column = self._line_and_column(self._index)
        kept = self._text[self._index :]
        chunk = self._stream.read(min(max(_CHUNK, len(kept)), _LARGEST_CHUNK))
        self._text, self._index = kept + chunk, 0
        self._is_at_last_chunk = not chunk

    def _line_and_column(self, index: int) -> tuple[int, int]:
        breaks = self._text.count("\n", 0, index)
        if not breaks:
            return self._first_line, self._first_column + index
        return self._first_line + breaks, index - self._text.rindex("\n", 0, index)


def _invalid(cause: str, *, line: int, column: int) -> FileError:
    return FileError(f"line {line}, column {column}: this is not valid JSON: {cause}")


def _unreadable(error: Exception) -> FileError:
    return FileError(f"this JSON cannot be read: {error}")


def _check_nesting(text: str, *, depth: int) -> None:
    for bracket in _ALL_BUT_BRACKETS.sub("", text):
        depth += 1 if bracket in "[{" else -1
        if depth > limits.NESTING:
            limits.check(depth, limits.NESTING, "levels of nesting")


def _check_surrogates(text: str, value: Any) -> None:
    """Half a surrogate pair cannot be stored."""
    if _SURROGATE.search(text):
        try:
            json.dumps(value, ensure_ascii=False, default=str).encode()
        except ValueError as error:
            raise _unreadable(error) from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"one object has the key {repeated!r} twice")
    return result
