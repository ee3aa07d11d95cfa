import json
from urllib.parse import urlencode

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from tests.helpers.clients import Api

MB = 1024**2
CSRF = "a" * 32
FORM = "application/x-www-form-urlencoded"


def signed_in(user):
    """Unlike the usual test client's, its bodies are read by the CSRF check."""
    client = Client(enforce_csrf_checks=True, headers={"X-CSRFToken": CSRF})
    client.force_login(user)
    client.cookies["csrftoken"] = CSRF
    return client


@pytest.fixture(params=["token", "session"])
def api(request, users):
    return Api(users.admin).client if request.param == "token" else signed_in(users.admin)


def files(count):
    return {"file": [SimpleUploadedFile(f"{number}.csv", b"a") for number in range(count)]}


def test_an_api_body_may_be_5_mb_and_no_more(api):
    def send(size):
        body = json.dumps({"email": "new@example.com", "role": "admin"}).ljust(size)
        return api.post("/api/v1/users/", body, content_type="application/json")

    refused = send(5 * MB + 1)
    assert refused.status_code == 400
    assert refused.json() == {"detail": "That is over the limit of 5 MB. Send it as a file."}
    assert send(5 * MB).status_code == 201


OVER = pytest.mark.parametrize(
    ("body", "limit"),
    [
        (lambda: {"sc": "x" * (5 * MB + 1)}, "5 MB"),
        (lambda: {"sc": ["x"] * 1001}, "1,000 fields"),
        (lambda: files(101), "100 files"),
    ],
    ids=["bytes", "fields", "files"],
)


@OVER
def test_the_api_names_the_limit_that_an_upload_is_over(api, body, limit):
    answer = api.post("/api/v1/imports/", body())
    assert (answer.status_code, f"limit of {limit}" in answer.json()["detail"]) == (400, True)


@OVER
def test_a_page_names_the_limit_that_a_form_is_over(users, body, limit):
    answer = signed_in(users.admin).post("/imports/", body())
    assert (answer.status_code, f"limit of {limit}" in answer.text) == (413, True)


def test_so_does_a_form_without_files_before_signing_in(db):
    answer = Client().post("/accounts/login/", urlencode({"login": "x" * 5 * MB}), FORM)
    assert (answer.status_code, "limit of 5 MB" in answer.text) == (413, True)


def test_a_hundred_files_reach_the_page(users):
    answer = signed_in(users.admin).post("/imports/", files(100))
    assert answer.status_code in (200, 302)
    assert len(answer.wsgi_request.FILES.getlist("file")) == 100
