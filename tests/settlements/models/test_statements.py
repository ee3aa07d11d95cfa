import pytest
from django.db import DatabaseError, transaction

from tests.cast import statement


def test_a_statement_cannot_be_changed(two_settled_days):
    for tamper in (statement().save, statement().ledgers.all().delete):
        with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
            tamper()
