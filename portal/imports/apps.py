from django.apps import AppConfig


class ImportsConfig(AppConfig):
    name = "portal.imports"

    def ready(self) -> None:
        from portal.imports.operations import refuse_after_failure
        from portal.jobs.operations import gave_up

        gave_up.connect(refuse_after_failure)
