"""Connect the portal's signals, once Django has loaded every app's models."""

from django.apps import AppConfig
from django.db.models.signals import post_migrate, pre_migrate


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        from portal.accounts import signals as accounts
        from portal.db import appendonly
        from portal.imports.operations import refuse_after_failure
        from portal.jobs.operations import gave_up
        from portal.notices.operations import report_failure

        pre_migrate.connect(appendonly.remove_guards)
        post_migrate.connect(appendonly.install_guards)
        gave_up.connect(report_failure)
        gave_up.connect(refuse_after_failure)
        accounts.connect()
