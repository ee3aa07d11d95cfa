import json

import pytest

from portal.files.errors import MOST_PROBLEMS, FileError
from portal.revisions.operations import Tally
from tagging import models
from tagging.loaders import tag_checks
from tagging.operations import storage
from tagging.rules import reading
from tests import cast
from tests.cast import load

pytestmark = pytest.mark.usefixtures("market")


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(tag_checks, "_BATCH_TAGS", 2)


def tags(count):
    return [cast.tag(tag_id=f"T{number}") for number in range(1, count + 1)]


def problems_of(content):
    with pytest.raises(FileError) as refusal:
        load(content)
    assert not models.Tag.objects.exists()
    return refusal.value.problems


@pytest.mark.parametrize(("most_rows", "sizes"), [(1000, [2, 2, 1]), (1, [1, 1, 1, 1, 1])])
def test_a_batch_is_bounded_by_its_tags_and_by_their_rows(monkeypatch, most_rows, sizes):
    stored, store = [], storage.store_loaded

    def counted(change, batch):
        stored.append(len(batch))
        return store(change, batch)

    monkeypatch.setattr(storage, "store_loaded", counted)
    monkeypatch.setattr(tag_checks, "_BATCH_ROWS", most_rows)
    assert load(tags(5)).tallies == {"tags": Tally(added=5)}
    assert stored == sizes


def test_problems_in_different_batches_are_reported_together_and_nothing_is_stored():
    content = [cast.tag(tag_id="A", sc="NONE"), *tags(5), cast.tag(tag_id="B", type="x")]
    assert [problem.split(":")[0] for problem in problems_of(content)] == [
        "tag 1 ('A'), field sc",
        "tag 7 ('B'), field type",
    ]


def test_a_repeat_in_a_later_batch_must_have_the_same_values():
    assert problems_of([*tags(4), cast.tag(tag_id="T1", mw=99)]) == (
        "tag 5 ('T1'), field tag_id: tag 1 has this ID and other values",
    )
    respelt = cast.tag(tag_id="T1", mw="100.0", submitted_at="2026-07-14T14:00:00-07:00")
    assert load([*tags(4), respelt]).tallies == {"tags": Tally(added=4)}


def test_a_corrected_tag_leaves_no_verdict_on_its_old_row():
    corrected = [*tags(4), cast.tag(tag_id="T5", mw=99)]
    assert load(tags(5), corrected).tallies == {"tags": Tally(corrected=1, unchanged=4)}
    judged = models.Verdict.objects.current().values_list("tag", flat=True)
    assert set(judged) == set(models.Tag.objects.current().values_list("pk", flat=True))


def test_one_tag_needs_no_list_but_another_object_is_refused():
    assert problems_of('{"tags": []}') == ("expected a JSON list of tags, in square brackets",)
    assert load(json.dumps(cast.tag())).tallies == {"tags": Tally(added=1)}


def test_a_long_list_of_junk_stops_at_the_limit_on_problems():
    assert len(problems_of(json.dumps([[]] * 2 * MOST_PROBLEMS))) == MOST_PROBLEMS + 1


def test_a_long_tag_reports_only_the_first_bad_entry_of_each_list(monkeypatch):
    monkeypatch.setattr(reading, "_LONG_TAG_ROWS", 5)
    junk = cast.edited(cast.tag(tag_id="T"), segments__1__misc=[1] * 9, profile=[1] * 9)
    assert [problem.split(":")[0] for problem in problems_of([junk])] == [
        "tag 1 ('T'), field segments[2].misc[1]",
        "tag 1 ('T'), field profile[1]",
    ]
    assert load(tags(1)).tallies == {"tags": Tally(added=1)}
