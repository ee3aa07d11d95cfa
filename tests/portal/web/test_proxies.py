import pytest
from django.test import Client

from portal.settings import network
from tests.cast import award, load
from tests.helpers.clients import PASSWORD, Api

PUBLIC = "https://tieline.example.com"


@pytest.fixture
def configure(settings, db):
    def with_proxy(listed="127.0.0.1", origin=PUBLIC):
        settings.PUBLIC_ORIGIN, settings.CSRF_TRUSTED_ORIGINS = origin, [origin]
        settings.ALLOWED_HOSTS = [*settings.ALLOWED_HOSTS, "tieline.example.com"]
        settings.BEHIND_TLS = settings.SECURE_SSL_REDIRECT = origin.startswith("https")
        settings.TRUSTED_PROXY, settings.PROXY_NETWORKS = listed, network.proxy_networks(listed)

    return with_proxy


def ask(peer, hops="192.0.2.1", scheme="https", host="portal:8000"):
    headers = {"X-Forwarded-For": hops, "X-Forwarded-Proto": scheme, "Host": host}
    return Client(REMOTE_ADDR=peer).get("/accounts/login/", headers=headers)


@pytest.mark.parametrize(
    ("listed", "peer", "hops", "client"),
    [
        ("127.0.0.1", "127.0.0.1", "192.0.2.1", "192.0.2.1"),
        ("10.0.0.0/8", "10.1.2.3", "198.51.100.9, 192.0.2.1", "192.0.2.1"),
        ("10.0.0.5/8", "::ffff:10.1.2.3", "192.0.2.1:5000", "192.0.2.1"),
        ("::1, 10.0.0.0/8", "::1", "198.51.100.9, 192.0.2.1, 10.0.0.7", "192.0.2.1"),
        ("fd00::/8 10.0.0.1", "fd00::2", "[2001:db8::1]:5000", "2001:db8::1"),
        ("10.0.0.0/8", "10.0.0.1", "10.0.0.8, 10.0.0.7", "10.0.0.8"),
        ("10.0.0.0/8", "10.0.0.1", "198.51.100.9, unknown", "10.0.0.1"),
        ("10.0.0.0/8", "10.0.0.1", "", "10.0.0.1"),
        ("*", "172.18.0.1", "198.51.100.9, 192.0.2.1", "192.0.2.1"),
    ],
)
def test_the_client_is_the_last_address_that_is_not_a_proxys(configure, listed, peer, hops, client):
    configure(listed)
    answer = ask(peer, hops)
    assert (answer.status_code, answer.wsgi_request.META["REMOTE_ADDR"]) == (200, client)
    assert answer.wsgi_request.build_absolute_uri("/") == f"{PUBLIC}/"


def test_a_proxy_that_is_set_up_wrongly_is_named_and_not_redirected(configure):
    configure("10.0.0.0/8")
    stranger, silent = ask("172.18.0.1"), ask("10.0.0.1", scheme="")
    assert (stranger.status_code, silent.status_code) == (400, 400)
    assert "The proxy at 172.18.0.1 is not in TIELINE_PROXY" in stranger.text
    assert "The proxy does not set X-Forwarded-Proto" in silent.text


@pytest.mark.parametrize("headers", [{"scheme": "http"}, {"scheme": "", "hops": ""}])
def test_plain_http_is_sent_to_the_public_address(configure, headers):
    configure()
    assert ask("127.0.0.1", host="localhost", **headers)["Location"] == f"{PUBLIC}/accounts/login/"


def test_a_stranger_chooses_neither_its_address_nor_the_host(configure):
    configure(origin="http://tieline.example.com")
    assert ask("198.51.100.9", host="localhost").wsgi_request.META["REMOTE_ADDR"] == "198.51.100.9"
    assert ask("198.51.100.9", host="other.example.com").status_code == 400


def test_without_a_public_address_no_header_is_believed(db):
    request = ask("127.0.0.1", host="localhost").wsgi_request
    assert (request.META["REMOTE_ADDR"], request.scheme) == ("127.0.0.1", "http")


@pytest.mark.parametrize(
    ("origin", "status"), [("http://localhost:8000", 302), ("http://localhost:9000", 403)]
)
def test_a_form_still_works_on_loopback_and_only_from_there(configure, users, origin, status):
    configure(origin="http://tieline.example.com")
    client = Client(enforce_csrf_checks=True, headers={"Host": "localhost:8000", "Origin": origin})
    token = client.get("/accounts/login/").cookies["csrftoken"].value
    form = {"login": users.admin.email, "password": PASSWORD, "csrfmiddlewaretoken": token}
    assert client.post("/accounts/login/", form).status_code == status


@pytest.mark.parametrize("path", ["scs", "matches"], ids=["stored", "computed"])
def test_each_kind_of_next_link_uses_the_public_address(configure, users, path):
    configure(origin="http://tieline.example.com:8080")
    load([award(hour_ending=hour, hasp_mw=10) for hour in (10, 11)])
    link = Api(users.admin).get(path, limit=1)["next"]
    assert link.startswith(f"http://tieline.example.com:8080/api/v1/{path}/?")
