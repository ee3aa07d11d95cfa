from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        from portal.db import appendonly

        pre_migrate.connect(appendonly.remove_guards)
        post_migrate.connect(appendonly.install_guards)
