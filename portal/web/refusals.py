"""Read an operation's refusal, for a page or the API to show."""

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError


def messages_by_field(error: ValidationError) -> dict[str, list[str]]:
    """The error's messages, with those that name no field under ``NON_FIELD_ERRORS``."""
    if hasattr(error, "error_dict"):
        return error.message_dict
    return {NON_FIELD_ERRORS: error.messages}
