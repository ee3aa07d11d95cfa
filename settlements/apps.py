"""Keep the SQL views and the table of deviating lines current through migrations and restarts."""

from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate


class SettlementsConfig(AppConfig):
    name = "settlements"

    def ready(self) -> None:
        from portal.db.setup import started
        from settlements.operations import indexing
        from settlements.sql import views

        pre_migrate.connect(views.drop_before_migrating, sender=self)
        post_migrate.connect(indexing.catch_up_after_migrating, sender=self)
        started.connect(indexing.catch_up)
