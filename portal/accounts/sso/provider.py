"""Talking to the provider, which may be down, slow or no provider at all."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

import requests
from allauth.socialaccount.providers.oauth2.client import OAuth2Client, OAuth2Error
from allauth.socialaccount.providers.openid_connect.views import OpenIDConnectOAuth2Adapter
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.http import HttpRequest
from django.urls import reverse

# allauth reads the provider's answers without checking their shape.
_MISREADINGS = (
    ArithmeticError,
    AttributeError,
    ImproperlyConfigured,
    LookupError,
    TypeError,
    ValueError,
)


class ProviderError(Exception):
    """The provider failed. The text is shown and logged, so it never quotes an answer.

    An answer could hold a token.
    """


class LimitedSession(requests.Session):
    """A session whose requests all end by one deadline.

    The timeout of ``requests`` is for each read, so an answer that trickles would outlast it. Each
    request therefore runs in a thread, for which the caller waits only until the deadline.
    """

    def __init__(self, deadline: float) -> None:
        super().__init__()
        self.deadline = deadline

    def request(self, *args: Any, **kwargs: Any) -> requests.Response:
        seconds = max(self.deadline - time.monotonic(), 0.001)
        kwargs["timeout"] = seconds
        answer: Future[requests.Response] = Future()

        def ask() -> None:
            try:
                answer.set_result(requests.Session.request(self, *args, **kwargs))
            except Exception as error:
                answer.set_exception(error)

        threading.Thread(target=ask, name="single-sign-on", daemon=True).start()
        return answer.result(seconds)


class _Client(OAuth2Client):
    def get_redirect_url(self, authorization_url: str, *args: Any) -> str:
        """allauth would add a second question mark to an address that has a query."""
        query: str = super().get_redirect_url("", *args).removeprefix("?")
        separator = "&" if "?" in authorization_url else "?"
        return f"{authorization_url}{separator}{query}"


class Conversation(OpenIDConnectOAuth2Adapter):
    """allauth's side of one request. Whatever the provider does wrong is a ``ProviderError``."""

    client_class = _Client

    @cached_property
    def openid_config(self) -> dict[str, Any]:
        if not self.get_provider().app.client_id:
            raise ProviderError("TIELINE_OIDC_CLIENT_ID is not set.")
        with _asking_for("its configuration, at TIELINE_OIDC_URL"):
            config: dict[str, Any] = super().openid_config
            for name in ("authorization_endpoint", "token_endpoint"):
                endpoint = urlsplit(config[name])
                is_web = endpoint.scheme in ("http", "https") and endpoint.hostname
                if not (is_web and config[name].isprintable()):
                    raise ValueError(name)
            if "{tenantid}" in config.get("issuer", ""):
                raise ProviderError("TIELINE_OIDC_URL is for every tenant. It must name your own.")
        return config

    def get_callback_url(self, request: HttpRequest, app: Any) -> str:
        path = reverse("openid_connect_callback", args=[self.provider_id])
        return request.build_absolute_uri(settings.OIDC_RETURN_ORIGIN + path)

    def get_access_token_data(self, *args: Any, **kwargs: Any) -> Any:
        refusal = "The provider gave no token. Tieline's client ID or secret may be wrong."
        with _asking_for("a token", refusal):
            return super().get_access_token_data(*args, **kwargs)

    def parse_token(self, data: Any) -> Any:
        with _asking_for("a token"):
            return super().parse_token(data)

    def complete_login(self, *args: Any, **kwargs: Any) -> Any:
        refusal = "The provider's ID token has expired, or is not for this issuer and client."
        with _asking_for("who you are", refusal):
            login = super().complete_login(*args, **kwargs)
            if len({claims["sub"] for claims in login.account.extra_data.values()}) > 1:
                raise ProviderError("The provider's answers are about two different people.")
        return login


@contextmanager
def _asking_for(what: str, refusal: str = "") -> Iterator[None]:
    """Turn any failure of a request to the provider into a ``ProviderError`` that names it."""
    asked = f"Asked for {what}, the provider"
    unreadable = f"{asked} sent an answer that cannot be read."
    try:
        yield
    except (TimeoutError, requests.Timeout) as error:
        raise ProviderError(f"{asked} did not answer in {settings.OIDC_TIMEOUT:g} s.") from error
    except requests.exceptions.SSLError as error:
        raise ProviderError(f"{asked} did not prove itself with a trusted certificate.") from error
    except requests.HTTPError as error:
        status = getattr(error.response, "status_code", "with an error")
        raise ProviderError(f"{asked} answered HTTP {status}.") from error
    except requests.JSONDecodeError as error:
        raise ProviderError(unreadable) from error
    except requests.RequestException as error:
        raise ProviderError(f"{asked} could not be reached.") from error
    except _MISREADINGS as error:
        raise ProviderError(unreadable) from error
    except OAuth2Error as error:
        raise ProviderError(refusal) from error
