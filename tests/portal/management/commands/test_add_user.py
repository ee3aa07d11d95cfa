import io

from django.core.management import call_command

from tests.helpers.accounts import NEW, add_user, sign_in
from tests.helpers.clients import PASSWORD, Api, browser_for


def test_a_script_may_give_the_sc_later_and_is_warned(users):
    added = Api(users.admin).post("users", NEW | {"scs": []}, 201)
    assert "has no SC" in added["warnings"][0]
    again = browser_for(users.admin).post(f"/manage/users/{added['id']}/invite/", follow=True)
    assert "would see nothing without an SC" in again.text

    warned = io.StringIO()
    call_command("add_user", "b@example.com", role="scheduler", stdout=io.StringIO(), stderr=warned)
    assert "has no SC" in warned.getvalue()


def test_the_command_replaces_a_password_only_when_asked(users):
    page = browser_for(users.admin)
    assert add_user("admin@example.com", "--role=admin") == ""
    password = add_user("admin@example.com", "--role=admin", "--new-password")
    assert page.get("/account/").status_code == 302
    statuses = [
        sign_in("admin@example.com", tried)[1].status_code for tried in (PASSWORD, password)
    ]
    assert statuses == [200, 302]
