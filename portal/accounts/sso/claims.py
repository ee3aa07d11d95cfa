"""Which address, if any, a provider vouches for."""

from collections.abc import Mapping, Sequence
from typing import Any

# Entra ID sends no email_verified. It can be set to send xms_edov, for "domain owner verified".
_VERDICTS = ("email_verified", "xms_edov")
# Entra ID leaves out `email` for a user with no mailbox, whose sign-in name is in one of these.
_SIGN_IN_NAMES = ("upn", "preferred_username")


class NoAddressError(Exception):
    """The provider vouches for no address. Its text is for the person who is signing in."""


def address(sources: Sequence[Mapping[str, Any]], *, is_trusted: bool) -> str:
    """The e-mail address that the provider vouches for, or raise ``NoAddressError``.

    ``sources`` are the claims of the user-info answer and of the ID token, in that order. With
    ``is_trusted``, an address counts even if the provider does not say that it is verified.
    """
    verdicts = [claims.get(name) for claims in sources for name in _VERDICTS]
    if any(verdict is not None and not _is_true(verdict) for verdict in verdicts):
        raise NoAddressError("The provider says that your address is not verified.")

    verified = [claims for claims in sources if _is_true(claims.get("email_verified"))]
    if email := _first(verified, "email"):
        return email
    for name in ("email", *_SIGN_IN_NAMES):
        if email := _first(sources, name):
            if is_trusted:
                return email
            raise NoAddressError(
                "The provider does not say that it has verified your address. If it never does, "
                "as with Entra ID, an administrator can set TIELINE_OIDC_TRUST_EMAIL."
            )
    raise NoAddressError("The provider sent no e-mail address.")


def _is_true(verdict: object) -> bool:
    """Some providers send a boolean as text."""
    return str(verdict).lower() in ("true", "1")


def _first(sources: Sequence[Mapping[str, Any]], name: str) -> str:
    """The first value of a claim that looks like an address, or blank if none does."""
    for claims in sources:
        value = claims.get(name)
        if isinstance(value, str) and value.isprintable() and "@" in value:
            return value.strip().lower()
    return ""
