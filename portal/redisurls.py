"""One URL for both of Redis's clients, which read its TLS options in different ways."""

from urllib.parse import parse_qsl, urlencode, urlsplit

_NO = {"0", "f", "false", "n", "no"}


def with_tls_checks(url: str) -> str:
    """Left to itself, the broker's client would accept any certificate for ``rediss://``."""
    parts = urlsplit(url)
    if parts.scheme != "rediss":
        return url
    options = dict(parse_qsl(parts.query))
    requirement = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if requirement not in {"required", "optional", "none"}:
        raise ValueError("ssl_cert_reqs must be required or none")
    checks_name = options.get("ssl_check_hostname", "true").lower() not in _NO
    options["ssl_cert_reqs"] = requirement
    options["ssl_check_hostname"] = "true" if checks_name and requirement != "none" else "false"
    return parts._replace(query=urlencode(options)).geturl()
