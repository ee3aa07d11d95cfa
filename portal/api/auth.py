"""Sign a request in by the API token in its Authorization header."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication, exceptions
from rest_framework.request import Request

from portal.accounts.models import ApiToken, User, token_digest


class BearerToken(authentication.BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, ApiToken] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return None
        try:
            token = ApiToken.objects.select_related("user").get(digest=token_digest(secret.strip()))
        except ApiToken.DoesNotExist:
            raise exceptions.AuthenticationFailed("That is not a token.") from None
        if token.state != "active" or not token.user.is_active:
            raise exceptions.AuthenticationFailed("That token is expired, revoked or disabled.")
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BearerTokenScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = BearerToken
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
