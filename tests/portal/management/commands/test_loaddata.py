"""A database's way through ``dumpdata`` and ``loaddata``."""

import io
import json
from datetime import timedelta
from decimal import Decimal

import pytest
from django.apps import apps
from django.contrib.contenttypes.models import ContentType
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, transaction

from portal.audit.models import Entry
from portal.db import appendonly
from portal.masterfile.models import Intertie
from portal.revisions.models import Revision
from settlements.models import Price
from tests import cast

each_format = pytest.mark.parametrize("format", ["json", "jsonl", "xml", "yaml"])


def run(*arguments):
    call_command(*map(str, arguments), stdout=(out := io.StringIO()))
    return out.getvalue()


def every_row():
    rows = {
        model._meta.label: list(model._base_manager.order_by("pk").values())
        for model in apps.get_models()
    }
    members = apps.get_model("accounts.User").scs.through.objects
    return rows | {"members": set(members.values_list("user", "schedulingcoordinator"))}


def empty_the_database():
    """Leave only what migrating makes, with the guards in place."""
    connection.check_constraints()  # PostgreSQL alters no table that has checks outstanding.
    for app in apps.get_app_configs():
        appendonly.remove_guards(app, "default")
    with connection.cursor() as cursor:
        for model in apps.get_models(include_auto_created=True):
            if model._meta.managed and model._meta.app_label not in ("auth", "contenttypes"):
                cursor.execute(f"DELETE FROM {model._meta.db_table}")
    connection.check_constraints()
    for app in apps.get_app_configs():
        appendonly.install_guards(app, "default")


@pytest.fixture
def settled(users, clock):
    clock.shift(timedelta(microseconds=123456))
    cast.load([cast.award(hasp_mw=120)], [cast.tag(mw=80)], cast.prices(), cast.demand(BOLT=9))
    cast.settle()
    Revision.objects.create(source=" Typed in a form,\r\nwith blanks at its ends.\t\n")


@each_format
@pytest.mark.parametrize(
    "options", [[], ["--indent=2", "--natural-foreign"]], ids=["plain", "natural"]
)
def test_a_whole_dump_gives_the_same_rows_in_an_empty_database(settled, tmp_path, format, options):
    before, dump = every_row(), tmp_path / f"dump.{format}"
    run("dumpdata", "--format", format, "--output", dump, *options)
    empty_the_database()
    run("loaddata", dump)

    assert every_row() == before
    assert cast.total(cast.export("charges")) == 40 * Decimal(275) / 2
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
        Entry.objects.update(subject="")


def test_a_dump_cannot_overwrite_the_audit_log(settled, tmp_path):
    (dump := tmp_path / "dump.json").write_text(run("dumpdata"))
    Intertie.objects.update(zone="ZP26")
    before = every_row()
    with pytest.raises(CommandError, match=r"(?s)is append-only.*new, empty database"):
        run("loaddata", dump)
    assert every_row() == before


def price_fixture(folder, slots, *others):
    fields = {"added_in": Revision.objects.create().pk, "trade_date": "2026-07-15", "slots": slots}
    price = {
        "model": "settlements.price",
        "pk": 1,
        "fields": fields | {"node": "N", "market": "DAM"},
    }
    (path := folder / "prices.json").write_text(json.dumps([*others, price]))
    return path


@pytest.mark.parametrize("slots", ["('', '26.5', '1\\t2', '')", ["", "26.5", "1\t2", ""]])
def test_slots_load_as_the_first_release_dumped_them_or_as_a_list(db, tmp_path, slots):
    run("loaddata", price_fixture(tmp_path, slots))
    assert Price.objects.get().slots == ("", "26.5", "1\t2", "")


def test_another_installations_content_types_are_passed_over(db, tmp_path):
    first, second = ContentType.objects.order_by("pk")[:2]
    fields = {"app_label": second.app_label, "model": second.model}
    clashing = {"model": "contenttypes.contenttype", "pk": first.pk, "fields": fields}
    run("loaddata", price_fixture(tmp_path, ["1"], clashing))
    assert ContentType.objects.get(pk=first.pk).model == first.model
    assert Price.objects.exists()


def test_damaged_slots_refuse_the_dump(db, tmp_path):
    with pytest.raises(CommandError, match=r"list of slots.*settlements\.price:pk=1"):
        run("loaddata", price_fixture(tmp_path, "('1', '2"))
    assert not Price.objects.exists()
