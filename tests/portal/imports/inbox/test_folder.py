import pytest

from portal.imports.models import Upload
from tests import cast
from tests.cast import award

pytestmark = pytest.mark.usefixtures("users")

AWARDS = cast.as_file([award(hour_ending=hour, hasp_mw=100) for hour in (10, 11)])


def test_a_transfer_tools_own_files_are_left_alone(inbox):
    names = [".a.csv.Xb3", ".staging/a.csv", "a.csv.filepart", "a.csv.part", "~$a.xlsx"]
    for name in names:
        inbox.put(name, AWARDS)
    inbox.wait(10)
    assert inbox.files() == names


def test_a_link_is_refused_unread(inbox, tmp_path):
    (tmp_path / "private.csv").write_bytes(AWARDS)
    (inbox.folder / "ACME").mkdir(parents=True)
    (inbox.folder / "ACME/a.csv").symlink_to(tmp_path / "private.csv")
    inbox.wait()
    upload = Upload.objects.get()
    assert upload.problems == ["it is a link or a device; expected the file itself"]
    assert not upload.path.exists()
