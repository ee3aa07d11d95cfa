import pytest
from django.core.exceptions import ValidationError

from portal.files.export import Export
from portal.web import downloads


def test_rows_that_refuse_their_question_do_so_before_there_is_a_response():
    def rows():
        raise ValidationError("There is no such thing.")
        yield

    with pytest.raises(ValidationError, match="no such thing"):
        downloads.csv("things", Export(["thing"], rows()))


@pytest.mark.parametrize("count", [0, 1, 5000])
def test_a_csv_has_every_row_once(count):
    response = downloads.csv("numbers", Export(["number"], ([n] for n in range(count))))
    assert response.getvalue().decode().split() == ["number", *map(str, range(count))]
