"""Read the public address, and the addresses of the proxies in front of the portal."""

from ipaddress import IPv4Network, IPv6Network, ip_network
from urllib.parse import urlsplit

from portal.settings.reading import refuse

_USUAL_PORTS = {"http": 80, "https": 443}


def public_origin(url: str) -> str:
    """TIELINE_URL as a browser gives it in `Origin`: in lower case, and without the usual port."""
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError as error:
        refuse("TIELINE_URL", f"found {url!r}; {error}")
    if parts.scheme not in _USUAL_PORTS or not parts.hostname:
        refuse("TIELINE_URL", f"found {url!r}; expected one such as https://tieline.example.com")
    host = f"[{parts.hostname}]" if ":" in parts.hostname else parts.hostname
    if port in (None, _USUAL_PORTS[parts.scheme]):
        return f"{parts.scheme}://{host}"
    return f"{parts.scheme}://{host}:{port}"


def proxy_networks(listed: str) -> list[IPv4Network | IPv6Network]:
    """The networks in TIELINE_PROXY. ``*`` names none, as it trusts whoever connects."""
    if listed == "*":
        return []
    networks = []
    for entry in listed.replace(",", " ").split() or [listed]:
        try:
            networks.append(ip_network(entry, strict=False))
        except ValueError:
            expected = "addresses or networks, such as 127.0.0.1,10.0.0.0/8, or * alone"
            refuse("TIELINE_PROXY", f"found {entry!r}; expected {expected}")
    return networks
