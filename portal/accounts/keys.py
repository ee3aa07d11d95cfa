"""The key in a link to choose a password. Reach it as allauth's ``default_token_generator``."""

from allauth.account.forms import EmailAwarePasswordResetTokenGenerator

from portal.accounts.models import User


class PasswordKeys(EmailAwarePasswordResetTokenGenerator):
    """Keys that stop working once their user is disabled or must use single sign-on."""

    def check_token(self, user: User | None, token: str | None) -> bool:
        if user is None or not user.is_active or user.requires_sso:
            return False
        return bool(super().check_token(user, token))

    def _make_hash_value(self, user: User, timestamp: int) -> str:
        """Generation 0 adds nothing, so that a link from before generations still works."""
        usual: str = super()._make_hash_value(user, timestamp)
        return f"{usual} {user.generation}" if user.generation else usual
