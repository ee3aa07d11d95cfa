from django.apps import AppConfig


class TaggingConfig(AppConfig):
    name = "tagging"

    def ready(self) -> None:
        from portal.revisions.operations import revised
        from tagging.operations.verdicts import recheck_tags

        revised.connect(recheck_tags)
