import io

import pytest

from portal.files import jsontext, limits
from portal.files.errors import FileError

SAMPLE = '[\n {"a": [1.50, -2e+10, "x\\"]\\u00e9"],\r\n  "b": null},\n 12345.678, -Infinity, "a text that is longer than any token", [] ]\n'


def items(text):
    return list(jsontext.read_items(io.StringIO(text)))


def outcome(read, text):
    try:
        return read(text)
    except FileError as error:
        return error.problems


@pytest.mark.parametrize("chunk", [1, 2, 7, 40, 1000])
def test_streaming_gives_the_values_and_messages_of_reading_whole(monkeypatch, chunk):
    monkeypatch.setattr(jsontext, "_CHUNK", chunk)
    cut_short = [SAMPLE[:end] for end in range(len(SAMPLE) + 1)]
    spoilt = [f"{SAMPLE[:at]}?{SAMPLE[at:]}" for at in range(len(SAMPLE) + 1)]
    for text in (*cut_short, *spoilt, " [ ] "):
        assert outcome(items, text) == outcome(jsontext.parse_json, text)


def test_a_value_that_is_no_list_is_the_only_item():
    assert items(' {"a": 1} ') == [{"a": 1}]


def test_an_item_is_given_before_the_rest_is_read(monkeypatch):
    monkeypatch.setattr(jsontext, "_CHUNK", 100)
    stream = io.StringIO(str(list(range(1000))))
    assert next(jsontext.read_items(stream)) == 0
    assert stream.tell() == 100


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"a": 1, "a": 2}]', "the key 'a' twice"),
        ('["\\ud83d"]', "surrogates not allowed"),
        ("[" * 21 + "]" * 21, "20 levels of nesting"),
        ("[" * 100_000, "20 levels of nesting"),
    ],
    ids=["repeat", "surrogate", "deep", "very deep"],
)
def test_refusals(text, message):
    with pytest.raises(FileError, match=message):
        items(text)


def test_nesting_may_reach_its_limit():
    assert len(items("[" * 20 + "]" * 20)) == 1


def test_a_huge_item_is_refused_before_its_end_is_read(monkeypatch):
    monkeypatch.setattr(limits, "JSON_ITEM_BYTES", limits.MB)
    stream = io.StringIO(f'[1,\n "{"x" * 5 * limits.MB}"]')
    with pytest.raises(FileError, match=r"1 MB for one JSON item \(the one at line 2, column 2\)"):
        list(jsontext.read_items(stream))
    assert stream.tell() == 2 * limits.MB


def test_values_are_counted_for_each_item_and_not_inside_text(monkeypatch):
    monkeypatch.setattr(limits, "JSON_ITEM_VALUES", 3)
    assert items('[[1, 2, 3], [",,,,"]]') == [[1, 2, 3], [",,,,"]]
    with pytest.raises(FileError, match="limit of 3 values in one JSON item"):
        items("[[1, 2, 3, 4]]")
