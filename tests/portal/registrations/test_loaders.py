import pytest

from portal.files.errors import FileError
from portal.masterfile.models import Resource
from portal.registrations.models import Request
from tests.cast import BOLT_IMPORT, load


def test_a_schedulers_resources_become_requests(users):
    rows = "resource_id,sc,intertie,direction,kind,start_date\n" + "".join(
        f"NEW_{n},ACME,MEAD,import,static,2026-08-01\n" for n in range(3)
    )
    with pytest.raises(FileError, match=f"row 3, column resource_id: {BOLT_IMPORT} is taken"):
        load(rows.replace("NEW_1", BOLT_IMPORT), actor=users.scheduler)
    assert not Request.objects.exists()

    load(rows, rows, actor=users.scheduler)
    assert Request.objects.filter(status="submitted").count() == 3
    assert not Resource.objects.filter(resource_id="NEW_0").exists()
    assert [notice.subject for notice in users.rep.notices.all()] == [
        "ACME submitted 3 requests from a file"
    ]
