import pytest
from django.core.management import CommandError, call_command

from tests import cast
from tests.cast import xlsx
from tests.helpers.uploads import DELTA, FLAT


def test_check_tags_reads_the_tags_of_a_workbook_and_no_other_kind(market, clock, tmp_path, capsys):
    rows = [line.split(",") for line in FLAT.splitlines()]
    cast.write(tmp_path, {"tags": xlsx(Notes=[["From the desk"]], Tags=rows), "scs": DELTA})
    call_command("check_tags", tmp_path / "tags")
    assert capsys.readouterr().out.startswith("T1: approved")
    with pytest.raises(CommandError, match="it holds SCs; expected tags"):
        call_command("check_tags", tmp_path / "scs")
