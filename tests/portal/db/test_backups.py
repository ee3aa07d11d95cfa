import io
import zipfile

import pytest

from portal.db import backups
from tagging.models import Tag
from tests.cast import tag
from tests.helpers.clients import Api
from tests.helpers.locks import paused_in

pytestmark = pytest.mark.usefixtures("committed")


@pytest.fixture(autouse=True)
def _short_waits(settings):
    settings.REQUEST_WAIT = settings.BACKGROUND_WAIT = 0.3


def test_a_backup_blocks_nobody_and_holds_one_moment(users):
    api, file = Api(users.scheduler), io.BytesIO()

    def back_up(pause):
        def pausing_write(data):
            if b"accounts_user.jsonl" in data:
                pause()
            return io.BytesIO.write(file, data)

        file.write = pausing_write
        backups.back_up(file)

    with paused_in(back_up):
        api.post("tags", tag(), 201)
    assert Tag.objects.count() == 1
    assert len(zipfile.ZipFile(file).read("tagging_tag.jsonl").splitlines()) == 1  # Its header.
