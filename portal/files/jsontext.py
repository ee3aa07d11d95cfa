"""Read JSON with exact numbers: a short text whole, or a long list one item at a time."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import IO, Any, NamedTuple, NoReturn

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


class _Position(NamedTuple):
    line: int
    column: int

    def __str__(self) -> str:
        return f"line {self.line}, column {self.column}"


def parse_json(text: str) -> Any:
    """Parse a whole text, with ``Decimal`` in place of floats, or raise ``FileError``."""
    _check_nesting(text, depth=0)
    try:
        value = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise _invalid(error.msg, _Position(error.lineno, error.colno)) from error
    except (ValueError, ArithmeticError) as error:
        raise _unreadable(error) from error
    _check_surrogates(text, value)
    return value


def starts_list(stream: IO[str]) -> bool:
    return _Cursor(stream).peek() == "["


def read_items(stream: IO[str]) -> Iterator[Any]:
    """Yield each item of a list, or the one value if it is no list, holding one at a time."""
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
        self._text_start = _Position(line=1, column=1)  # This is where in the file ``_text`` is.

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
        raise _invalid(cause, self._position_of(self._index))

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
            raise _invalid(error.msg, self._position_of(error.pos)) from error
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
        which = f"one JSON item (the one at {self._position_of(self._index)})"
        limits.check_size(len(item), limits.JSON_ITEM_BYTES, f"for {which}")
        values = len(_ALL_BUT_VALUE_STARTS.sub("", item))
        limits.check(values, limits.JSON_ITEM_VALUES, f"values in {which}")

    def _read_more(self) -> None:
        """A long item is decoded afresh after each read, so the reads grow with it."""
        self._text_start = self._position_of(self._index)
        unread = self._text[self._index :]
        chunk = self._stream.read(min(max(_CHUNK, len(unread)), _LARGEST_CHUNK))
        self._text, self._index = unread + chunk, 0
        self._is_at_last_chunk = not chunk

    def _position_of(self, index: int) -> _Position:
        start = self._text_start
        breaks = self._text.count("\n", 0, index)
        if not breaks:
            return _Position(start.line, start.column + index)
        return _Position(start.line + breaks, index - self._text.rindex("\n", 0, index))


def _invalid(cause: str, position: _Position) -> FileError:
    return FileError(f"{position}: this is not valid JSON: {cause}")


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
    """Make an object. Python would silently keep only the last value of a repeated key."""
    result = dict(pairs)
    if len(result) < len(pairs):
        [(repeated, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"one object has the key {repeated!r} twice")
    return result
