"""Data that was stored before arrivals were noted has still arrived."""

from typing import Any

from django.db import migrations
from django.db.models import Max


def note_earlier_arrivals(apps: Any, schema_editor: Any) -> None:
    arrivals = apps.get_model("feeds.Arrival").objects
    for feed, model in (("awards", "tagging.Award"), ("tags", "tagging.Tag")):
        by_sc = apps.get_model(model).objects.values_list("sc").annotate(Max("added_in__at"))
        for sc, at in by_sc.order_by():
            arrivals.get_or_create(feed=feed, sc=sc, defaults={"at": at})
    prices = apps.get_model("settlements.Price").objects.aggregate(at=Max("added_in__at"))
    if prices["at"]:
        arrivals.get_or_create(feed="prices", sc="", defaults=prices)


class Migration(migrations.Migration):
    dependencies = [
        ("feeds", "0001_initial"),
        ("settlements", "0001_initial"),
        ("tagging", "0001_initial"),
    ]

    operations = [migrations.RunPython(note_earlier_arrivals, migrations.RunPython.noop)]
