import pytest
from django.db import DatabaseError, transaction

from portal.audit.models import Entry
from tests import cast
from tests.helpers.clients import Api


def test_the_audit_log_holds_before_and_after_and_cannot_be_changed(users):
    Api(users.admin).post(f"users/{users.rep.pk}", {"scs": ["ACME", "BOLT"]}, method="patch")
    entry = Entry.objects.first()
    assert (entry.actor, entry.at, entry.changes()) == (
        users.admin,
        cast.at("7"),
        [("scs", ["ACME"], ["ACME", "BOLT"])],
    )
    for tamper in (entry.save, entry.delete):
        with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
            tamper()
