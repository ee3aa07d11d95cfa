from django.apps import AppConfig


class TaggingConfig(AppConfig):
    name = "tagging"

    def ready(self) -> None:
        from portal.registrations.queries import checking
        from portal.revisions.operations import revised
        from tagging.operations.verdicts import recheck_tags
        from tagging.queries.awards import transaction_id_faults

        revised.connect(recheck_tags)
        checking.connect(transaction_id_faults)
