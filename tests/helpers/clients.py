"""Use the pages and the API as one user."""

import re

from django.test import Client

from portal.accounts import operations as accounts

PASSWORD = "a long enough password"


def browser_for(user):
    """Return a test client that is signed in as this user."""
    client = Client()
    client.force_login(user)
    return client


def html_of(response):
    """A page's HTML without the line breaks and indents that its template is formatted with.

    Each run of white space becomes one space, and there is none just inside an element.
    """
    html = " ".join(response.text.split())
    html = re.sub(r"(<\w[^>]*>) ", r"\1", html)
    return html.replace(" </", "</")


class Api:
    """The API as one user, with a token. Each call checks the status and returns the JSON."""

    def __init__(self, user):
        _, secret = accounts.create_token(user, actor=None, name="test")
        self.client = Client(headers={"Authorization": f"Bearer {secret}"})

    def get(self, path, status=200, **query):
        return self._checked(self.client.get(f"/api/v1/{path}/", query), status)

    def post(self, path, body=None, status=200, method="post"):
        send = getattr(self.client, method)
        return self._checked(
            send(f"/api/v1/{path}/", body or {}, content_type="application/json"), status
        )

    def every(self, path, **query):
        """Return the rows of every page of a list."""
        page = self.get(path, **query)
        rows = page["results"]
        while page["next"]:
            page = self.client.get(page["next"]).json()
            rows += page["results"]
        return rows

    def _checked(self, response, status):
        assert response.status_code == status, response.content
        if response.get("Content-Type") == "application/json":
            return response.json()
        return response


def confirm(client, asking):
    """Press Confirm on the page that shows an edit's effect."""
    fields = [*asking.context["typed"], ("confirmed", asking.context["token"])]
    address = asking.wsgi_request.get_full_path()
    return client.post(address, dict(fields), follow=True)
