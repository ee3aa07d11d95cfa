from django.apps import AppConfig


class TaggingConfig(AppConfig):
    """Connects tagging to the portal's signals, as the portal may not import it."""

    name = "tagging"

    def ready(self) -> None:
        from portal.db.setup import started
        from portal.registrations.queries import checking
        from portal.revisions.operations import drafted, revised
        from tagging.operations.verdicts import adopt_rule_book, prepare_verdicts, recheck_tags
        from tagging.queries.awards import transaction_id_faults

        started.connect(adopt_rule_book)
        drafted.connect(prepare_verdicts)
        revised.connect(recheck_tags)
        checking.connect(transaction_id_faults)
