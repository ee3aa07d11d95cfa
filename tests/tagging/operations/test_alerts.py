"""Warnings: when they go out, to whom, and what they say. HE10 starts at 09:00."""

import pytest

from portal.imports.inbox import operations
from portal.notices import channels
from settlements.tasks import watch
from settlements.watching import Warner
from tagging.models import Alert
from tagging.rules import warnings
from tests import cast
from tests.cast import BOLT_IMPORT, IMPORT, at, award, block, load, tag

SHORT = f"{IMPORT} HE10 is 100 MW short"


@pytest.fixture
def told(users, clock):
    """Look at each of these times, and give what ACME's scheduler was newly told."""
    warner = Warner()

    def look(*times):
        for time in times:
            clock.move_to(at(time))
            warner.tick()
        new = list(users.scheduler.notices.filter(is_read=False).order_by("pk"))
        users.scheduler.notices.update(is_read=True)
        return [notice.subject for notice in new]

    look("7")
    return look


def test_a_gap_is_warned_of_when_it_arrives_and_once_more_before_t_40(told, users, mailoutbox):
    load([award(hasp_mw=100)], cast.prices(rtd=275))
    assert told("7") == [SHORT]
    assert told("7:30", "8:09") == []
    assert told("8:10") == [f"Still open: {SHORT}"]
    assert told("8:15", "8:19", "8:30") == []
    first = users.scheduler.notices.earliest("pk")
    assert "An estimated $13,750.00 is at risk" in first.body  # 100 MWh x 50% x $275
    assert "T-45, at 2026-07-15 08:15" in first.body
    cast.drain()
    assert [mail.to for mail in mailoutbox] == [["scheduler@example.com"]] * 2


@pytest.mark.parametrize(
    ("arrives", "reminded"), [("8:08", "8:13"), ("8:16", "8:18"), ("8:19", None)]
)
def test_a_late_gap_is_reminded_of_only_if_there_is_time(told, arrives, reminded):
    load([award(hasp_mw=100)])
    assert told(arrives) == [SHORT]
    later = [f"8:{minute:02}" for minute in range(int(arrives[2:]), 45)]
    assert [time for time in later if told(time)] == [reminded] * bool(reminded)


def test_a_mended_gap_gets_no_reminder_and_a_new_warning_if_it_opens_again(told):
    load([award(hasp_mw=100)])
    told("7")
    load([tag()])
    assert told("7:01", "8:10") == []
    load([award(hasp_mw=130)])
    assert told("8:10") == [f"{IMPORT} HE10 is 30 MW short"]


def test_day_ahead_awards_are_one_warning_shortly_before_15_00(told):
    tomorrow = cast.DAY.replace(day=16)
    load([award(hour_ending=hour, da_mw=100, trade_date=tomorrow) for hour in (7, 8, 9, 12)])
    assert told("13:05", "14:37") == []
    assert told("14:40") == [f"{IMPORT} HE7-9, 12 is 100 MW short"]


def test_a_tag_ahead_of_its_award_is_no_mistake_until_hasp_has_run(told):
    load([tag()])
    assert told("7", "7:59") == []
    load([award(cast.EXPORT, hasp_mw=0)])
    assert told("8") == [f"{IMPORT} HE10 is 100 MW over"]


def test_a_decline_is_told_once_with_no_call_to_act(told, users):
    load([award(hasp_mw=100, ads_mw=0, decline_reason="Line Down")])
    assert told("7", "8:10", "8:15") == [SHORT]
    body = users.scheduler.notices.get().body
    assert ("declined in ADS: Line Down" in body, "deadline" in body) == (True, False)


def test_many_problems_at_once_are_one_list(told, users):
    load([award(f"ACME-{number}", hasp_mw=10) for number in range(30)], cast.prices(rtd=100))
    assert told("7") == ["30 of ACME's schedules do not match their awards"]
    assert "$15,000.00" in users.scheduler.notices.get().body  # 30 x 10 MWh x 50% x $100


def test_a_restart_repeats_nothing_and_each_sc_hears_only_its_own(told, users, webhook):
    channels.add(actor=users.admin, sc="BOLT", name="Pager", url=webhook.url)
    load([award(hasp_mw=100), award(BOLT_IMPORT, hasp_mw=5)])
    Warner().tick()
    watch()
    cast.drain()
    assert told("7") == [SHORT]
    assert [message["title"] for message in webhook.received] == [
        f"{BOLT_IMPORT} HE10 is 5 MW short"
    ]


def test_an_award_is_not_called_untagged_while_its_tag_is_being_loaded(told, inbox, monkeypatch):
    def load_and_look(upload, load=operations.load):
        load(upload)
        heard.extend(told("7"))

    heard = []
    monkeypatch.setattr(operations, "load", load_and_look)
    inbox.put("awards.csv", [award(hasp_mw=100), award(hour_ending=11, hasp_mw=40)])
    inbox.put("tags.json", [tag(profile=[block(100)])])
    inbox.wait()
    assert heard == [f"{IMPORT} HE11 is 40 MW short"]


def test_nothing_is_kept_of_hours_that_have_passed(told):
    load([award(hasp_mw=100)])
    told("7", "8:41")
    assert not Alert.objects.exists()


def test_a_fault_in_one_scs_warnings_does_not_silence_anothers(told, monkeypatch, caplog):
    def news(gap, news=warnings.news):
        return news(gap) if gap.sc == "ACME" else 1 / 0

    monkeypatch.setattr(warnings, "news", news)
    load([award(hasp_mw=100), award(BOLT_IMPORT, hasp_mw=5)])
    assert told("7") == [SHORT]
    assert "The warnings of BOLT" in caplog.text
