from datetime import timedelta

import pytest

from tagging.rules.etag import Tag
from tagging.rules.outline import Outline, covers, outline_in
from tests.cast import DAY, block, change, tag

NEXT_DAY, THIRD_DAY = DAY + timedelta(days=1), DAY + timedelta(days=2)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"type": "emergency", "state": "Implemented"},
        {"assumed": ["submitted_at"], "submitted_at": "2026-07-14T08:19:59.999999-07:00"},
        {"profile": [block("0.000000001", "11", "12:07"), block(12.5, "9", "10", 20)]},
        {"changes": [change("reload", made="8:50"), change("curtailment", 40, made="8:41")]},
    ],
)
def test_an_outline_says_what_the_whole_tag_says(values):
    whole = Tag.model_validate(tag(**values))
    outline = outline_in(whole.model_dump_json())
    assert outline._asdict() == {name: getattr(whole, name) for name in Outline._fields}


def test_a_tag_does_not_cover_a_date_that_it_skips():
    profile = [block(10, "23", "24"), block(10, "0", "1", day=THIRD_DAY)]
    outline = outline_in(Tag.model_validate(tag(profile=profile)).model_dump_json())
    assert [covers(outline, day) for day in (DAY, NEXT_DAY, THIRD_DAY)] == [True, False, True]
