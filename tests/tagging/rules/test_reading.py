import pytest

from portal.files.errors import FileError
from tagging.models import Tag
from tests import cast
from tests.cast import load


def test_an_unreadable_tag_names_its_field(market):
    broken = cast.edited(cast.tag(), profile__0__energy_mw="lots")
    with pytest.raises(
        FileError, match=r"tag 2 \('TAG_\w+'\), field profile\[1\].energy_mw: found 'lots'"
    ):
        load([cast.tag(tag_id="FINE"), broken])
    assert not Tag.objects.exists()
