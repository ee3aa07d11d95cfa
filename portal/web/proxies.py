"""See each request as its client sent it, whatever a proxy has made of it."""

import logging
from collections.abc import Callable
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import DisallowedHost, MiddlewareNotUsed
from django.http import HttpRequest, HttpResponse

logger = logging.getLogger(__name__)

Address = IPv4Address | IPv6Address


class BehindProxy:
    """Middleware that takes the client's address and scheme from a trusted proxy's headers.

    Once TIELINE_URL is set, it is also every request's host, and so that of every absolute link.
    """

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        if not settings.PUBLIC_ORIGIN:
            raise MiddlewareNotUsed
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        peer = request.META.get("REMOTE_ADDR", "")
        hops = request.META.pop("HTTP_X_FORWARDED_FOR", "")
        schemes = request.META.pop("HTTP_X_FORWARDED_PROTO", "")
        scheme = schemes.split(",")[-1].strip().lower()  # The nearest proxy wrote the last one.
        is_trusted = settings.TRUSTED_PROXY == "*" or _is_listed(_address(peer))
        is_forwarded = is_trusted and bool(hops or scheme)

        if settings.BEHIND_TLS and not request.is_secure():
            # A redirect to https would come back here in the same state, for ever.
            if scheme == "https" and not is_trusted:
                return _misconfigured(f"The proxy at {peer} is not in TIELINE_PROXY.")
            if is_forwarded and not scheme:
                return _misconfigured("The proxy does not set X-Forwarded-Proto.")
            if scheme == "https":
                request.META["wsgi.url_scheme"] = "https"
        if is_forwarded:
            request.META["REMOTE_ADDR"] = str(_client(hops) or peer)
        _use_public_host(request, is_forwarded=is_forwarded)
        return self.get_response(request)


def _use_public_host(request: HttpRequest, *, is_forwarded: bool) -> None:
    """A proxy may call the portal by any name. Others must use one of ``ALLOWED_HOSTS``."""
    try:
        own_origin = f"{request.scheme}://{request.get_host()}"
    except DisallowedHost:
        if not is_forwarded:
            raise
    else:
        # A form that was opened on loopback is sent from there, and must pass the CSRF check.
        if request.META.get("HTTP_ORIGIN") == own_origin:
            request.META["HTTP_ORIGIN"] = settings.PUBLIC_ORIGIN
    request.META["HTTP_HOST"] = urlsplit(settings.PUBLIC_ORIGIN).netloc


def _client(hops: str) -> Address | None:
    """The client's address: the last in X-Forwarded-For that is not a listed proxy's.

    Each proxy appends its caller, so anything before that address may have been made up.
    """
    client = None
    for hop in reversed(hops.split(",")):
        address = _address(hop)
        client = address or client
        if not _is_listed(address):
            break
    return client


def _is_listed(address: Address | None) -> bool:
    return address is not None and any(address in network for network in settings.PROXY_NETWORKS)


def _address(text: str) -> Address | None:
    """Some proxies add the port, as in ``192.0.2.1:5000`` or ``[2001:db8::1]:5000``."""
    host = text.strip()
    if host.startswith("["):
        host, _, _ = host.removeprefix("[").partition("]")
    elif host.count(":") == 1:
        host, _, _ = host.partition(":")
    try:
        address = ip_address(host)
    except ValueError:
        return None
    return getattr(address, "ipv4_mapped", None) or address


def _misconfigured(reason: str) -> HttpResponse:
    """A refusal in plain text, as a page's styles could not be fetched either."""
    logger.warning(reason)
    text = f"{reason} Tieline cannot tell that this request came over https.\n"
    return HttpResponse(text, "text/plain; charset=utf-8", status=400)
