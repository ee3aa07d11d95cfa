"""Warnings through Apprise, to a local server of the tests' own."""

import pytest

from portal.jobs import operations as jobs
from portal.jobs.models import Job
from portal.notices import operations as notices
from tests.cast import at, drain
from tests.helpers.clients import Api, browser_for


@pytest.fixture
def admin(users):
    return Api(users.admin)


@pytest.fixture
def channel(admin, webhook):
    return admin.post("channels", {"sc": "ACME", "name": "Pager", "url": webhook.url}, 201)


def warn(sc):
    notices.warn(sc, subject=f"{sc} is short", body="Tag it.", link="/today/")
    drain()


def test_a_channel_gets_its_own_scs_warnings_and_no_others(channel, webhook):
    warn("BOLT")
    warn("ACME")
    assert [(message["title"], message["message"]) for message in webhook.received] == [
        ("ACME is short", "Tag it.\nhttp://testserver/today/")
    ]


def test_a_warning_is_tried_again_until_it_is_taken(channel, webhook, admin):
    webhook.failures += [500, 503]
    warn("ACME")
    assert admin.every("channels")[0]["state"] == "failed"
    for _ in range(2):
        jobs.sweep_messages(now=at("7:05"))
        jobs.perform(Job.objects.not_done().get().pk)
    assert len(webhook.received) == 1
    assert admin.every("channels")[0]["state"] == "delivered"


def test_administrators_hear_once_of_a_channel_that_keeps_failing(channel, webhook, users):
    webhook.failures += [500] * 6
    warn("ACME")
    warn("ACME")
    for job in list(Job.objects.not_done()) * 2:
        jobs.perform(job.pk)
    [notice] = users.admin.notices.all()
    assert (notice.subject, "500" in notice.body) == ("A warning did not reach its channel", True)


def test_the_test_button_says_whether_the_message_was_taken(channel, webhook, users):
    page, button = browser_for(users.admin), f"/manage/channels/{channel['id']}/test/"
    webhook.failures.append(404)
    assert "The test did not reach Pager" in page.post(button, follow=True).text
    assert "Pager took the test message" in page.post(button, follow=True).text
    assert [message["title"] for message in webhook.received] == ["A test from Tieline"]


def test_a_channels_address_is_never_shown(channel, webhook, admin, users):
    webhook.failures.append(500)
    warn("ACME")
    shown = [channel, *map(admin.every, ("channels", "audit", "jobs"))]
    assert "secret-path" not in str(shown) + browser_for(users.admin).get("/manage/channels/").text


@pytest.mark.parametrize(
    ("wrong", "field"), [({"url": "a pager"}, "url"), ({"sc": "NONE"}, "sc"), ({}, "name")]
)
def test_a_wrong_channel_is_refused(channel, webhook, admin, wrong, field):
    given = {"sc": "ACME", "name": "Pager", "url": webhook.url} | wrong
    assert list(admin.post("channels", given, 400)) == [field]
