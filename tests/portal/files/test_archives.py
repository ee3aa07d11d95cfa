import gc
import random
import zipfile
from pathlib import Path

import pytest

from portal.files import limits
from portal.files.documents import open_documents
from portal.files.errors import FileError
from tests.cast import write, xlsx, zipped
from tests.helpers.machine import need


def tables(count):
    return {f"{n:03}.csv": f"name,number\nrow,{n}\n" for n in range(count)}


def documents_of(folder, content):
    return open_documents(write(folder, {"file": content}) / "file")


def numbers_in(documents):
    return [int(list(document.rows())[1][1][1]) for document in documents]


@pytest.fixture
def new_handles():
    """Counts the files opened since the test began. The collector is off, so it hides no leak."""
    handles = Path("/proc/self/fd")
    need(handles.is_dir(), "Counting open files needs Linux.")
    gc.collect()
    gc.disable()
    before = len(list(handles.iterdir()))
    yield lambda: len(list(handles.iterdir())) - before
    gc.enable()


def test_each_zips_directory_is_parsed_once_and_a_nested_zip_is_not_rewound(tmp_path, monkeypatch):
    content = zipped(inner=zipped(**tables(50)), **tables(30))
    parsed, seeks = [], []
    parse = zipfile.ZipFile.__init__

    def counted(archive, file):
        parsed.append(file)
        parse(archive, file)

    monkeypatch.setattr(zipfile.ZipFile, "__init__", counted)
    monkeypatch.setattr(zipfile.ZipExtFile, "seek", lambda *arguments: seeks.append(arguments))
    assert numbers_in(documents_of(tmp_path, content)) == [*range(30), *range(50)]
    assert (len(parsed), len(seeks)) == (2, 0)


def test_many_nested_zips_share_two_handles_until_their_documents_go(tmp_path, new_handles):
    # Together these are too large to be spooled in memory.
    padding = {".padding": random.Random(0).randbytes(limits.MB // 10)}
    inner = {name: zipped(table=rows, **padding) for name, rows in tables(20).items()}
    documents = documents_of(tmp_path, zipped(**inner))
    assert numbers_in(documents) == list(range(20))
    assert new_handles() == 2
    del documents
    assert new_handles() == 0


def test_a_stream_outlives_its_document(tmp_path):
    stream = documents_of(tmp_path, zipped(inner=zipped(**tables(1))))[0].stream()
    with stream:
        assert stream.read() == "name,number\nrow,0\n"


def test_a_refused_zip_is_closed_while_its_error_is_kept(tmp_path, new_handles):
    with pytest.raises(FileError) as refusal:
        documents_of(tmp_path, zipped(**tables(2), empty=""))
    assert refusal.value.problems == ("empty, the file is empty",)
    assert new_handles() == 0


def test_a_workbook_counts_as_one_member(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ZIP_MEMBERS", 20)
    workbook = xlsx(Sheet=[["name", "number"], ["row", 7]])
    assert len(documents_of(tmp_path, zipped(a=workbook, b=workbook, **tables(18)))) == 20
    with pytest.raises(FileError, match="limit of 20 members"):
        documents_of(tmp_path, zipped(a=workbook, b=workbook, **tables(19)))
