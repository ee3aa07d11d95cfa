"""A whole trading day at a live desk: files reach the inbox hour by hour, on a moving clock."""

import re
from dataclasses import dataclass, field
from datetime import timedelta

from django.db import transaction

from portal.imports.models import Upload
from portal.notices.models import Notice
from settlements.watching import Warner
from tests import cast
from tests.cast import BOLT_IMPORT, DYNAMIC, EXPORT, IMPORT, TRANSACTION, at, award, block, tag


@dataclass
class Hour:
    """One market ID's hour. HASP gives it 100 MW an hour ahead, and its tag comes with that."""

    market_id: str = IMPORT
    mistake: str = ""
    da_mw: int | None = None
    hasp_mw: int | None = 100
    ads_mw: int | None = None
    tagged_mw: int | None = 100
    tag: dict = field(default_factory=dict)
    contract: str = "NONE"
    change: dict | None = None  # It comes in a table of its own, five minutes later.
    is_mended: bool = False  # Five minutes after its warning.


ACME = {
    1: Hour(),
    2: Hour(mistake="no tag", tagged_mw=None),
    3: Hour(mistake="no tag", tagged_mw=None, is_mended=True),
    4: Hour(mistake="short", tagged_mw=80),
    5: Hour(da_mw=100),
    6: Hour(mistake="ten times too much", hasp_mw=75, tagged_mw=750),
    7: Hour(mistake="stray space", tag={"tokens": {"CAISO_PRODUCT": "ENGY "}}),
    8: Hour(mistake="stray quote", tag={"tokens": {"CAISO_CONTRACT": '"NONE"'}}, is_mended=True),
    9: Hour(TRANSACTION),
    10: Hour(mistake="unknown resource", tag={"tokens": {"CAISO_RES_ID": "ACME_NOBODY"}}),
    11: Hour(mistake="wrong intertie", tag={"point": "MEAD230", "ba": "WALC"}),
    12: Hour(mistake="wrong adjacent BA", tag={"ba": "BPAT"}),
    13: Hour(change={"kind": "curtailment", "by": "PACW", "energy_mw": 60}),
    14: Hour(mistake="wrong type", tag={"type": "DYNAMIC"}),
    15: Hour(mistake="no award", hasp_mw=None),
    16: Hour(mistake="declined", ads_mw=0, tagged_mw=None),
    17: Hour(mistake="partly accepted", ads_mw=60, tagged_mw=60),
    18: Hour(EXPORT),
    19: Hour(EXPORT, "no priority", tag={"tokens": {"CAISO_PRIORITY_TYPE": None}}),
    20: Hour(mistake="over its CRN", contract="ETC1", hasp_mw=200, tagged_mw=200),
    21: Hour(mistake="day-ahead MW untagged", da_mw=100, tagged_mw=None),
    22: Hour(mistake="HASP cut not followed", da_mw=100, hasp_mw=70),
    23: Hour(mistake="adjusted by mistake", change={"kind": "adjustment", "by": "ACME01", "energy_mw": 10}),
    24: Hour(DYNAMIC),
}  # fmt: skip
# Another SC is at work all day, and makes no mistake.
HOURS = [*ACME.items(), *((number, Hour(BOLT_IMPORT)) for number in range(1, 25))]
PRICES = cast.prices() + cast.prices("MEAD_NODE")


def start_of(number):
    return at(str(number - 1))


def award_of(number, hour, *columns):
    bid_option = "dynamic" if hour.market_id == DYNAMIC else "economic_block"
    values = {name: getattr(hour, name) for name in columns}
    return award(hour.market_id, number, contract=hour.contract, bid_option=bid_option, **values)


def tag_of(number, hour, *, mended=False):
    sent = start_of(number) - timedelta(minutes=55 if mended else 60)
    written = {"tokens": {"CAISO_CONTRACT": hour.contract}} if hour.contract != "NONE" else hour.tag
    return tag(
        hour.market_id,
        tag_id=f"{hour.market_id}_{number}",
        submitted_at=(at("-10") if hour.da_mw else sent).isoformat(),
        profile=[block(100 if mended else hour.tagged_mw, str(number - 1), str(number))],
        **({} if mended else written),
    )


def change_of(number, hour):
    start = start_of(number)
    times = {
        "at": start - timedelta(minutes=55),
        "start": start,
        "stop": start + timedelta(hours=1),
    }
    return hour.change | {name: time.isoformat() for name, time in times.items()}


def deliveries():
    """When each file reaches the inbox, with its name and its rows."""
    yield at("-11"), "dam.csv", [award_of(n, hour, "da_mw") for n, hour in HOURS if hour.da_mw]
    yield at("-10"), "tags.json", [tag_of(n, h) for n, h in HOURS if h.da_mw and h.tagged_mw]
    for number in range(1, 25):
        own = [hour for n, hour in HOURS if n == number]
        t_60, t_55 = (start_of(number) - timedelta(minutes=minutes) for minutes in (60, 55))
        yield t_60, "hasp.csv", [award_of(number, h, "hasp_mw") for h in own if h.hasp_mw]
        yield t_60, "ads.csv", [award_of(number, h, "ads_mw") for h in own if h.ads_mw is not None]
        yield t_60, "tags.json", [tag_of(number, h) for h in own if h.tagged_mw and not h.da_mw]
        yield t_55, "tags.json", [tag_of(number, h, mended=True) for h in own if h.is_mended]
        named = {"sc": "ACME", "tag_id": f"{IMPORT}_{number}"}
        yield t_55, "changes.csv", [named | change_of(number, h) for h in own if h.change]
        of_hour = [
            p for p in PRICES if p["interval_start"][:13] == start_of(number).isoformat()[:13]
        ]
        yield start_of(number + 1), "prices.csv", of_hour


def replay(inbox, clock):
    warner, due = Warner(), [delivery for delivery in deliveries() if delivery[2]]
    for minute in range(-11 * 60, 24 * 60 + 1, 5):
        clock.move_to(now := at(f"0:{minute}"))
        if arriving := [(name, rows) for when, name, rows in due if when == now]:
            for name, rows in arriving:
                inbox.put(name, rows)
            inbox.wait()
        warner.tick()


def load_at_once():
    awarded = [(n, hour) for n, hour in HOURS if hour.hasp_mw]
    tags = [
        tag_of(n, hour, mended=hour.is_mended)
        | {"changes": [change_of(n, hour)] if hour.change else []}
        for n, hour in HOURS
        if hour.tagged_mw or hour.is_mended
    ]
    cast.load([award_of(n, h, "da_mw", "hasp_mw", "ads_mw") for n, h in awarded], tags, PRICES)


def hours_in(notices):
    """The time of the first notice about each hour."""
    first = {}
    for notice in notices:
        first.setdefault(int(re.search(r" HE(\d+) is ", notice.subject)[1]), notice.at)
    return first


def test_a_trading_day_hour_by_hour(users, inbox, clock):
    with transaction.atomic():
        replay(inbox, clock)
        assert [u.problems for u in Upload.objects.exclude(state="loaded")] == []
        assert not Notice.objects.exclude(user=users.scheduler).exists()
        notices = list(users.scheduler.notices.order_by("pk"))
        cast.settle()
        live = cast.export("charges")
        transaction.set_rollback(True)

    mistakes = {number: hour for number, hour in ACME.items() if hour.mistake}
    warned = hours_in(notices)
    assert set(warned) == set(mistakes)
    assert all(warned[number] <= start_of(number) - timedelta(minutes=55) for number in mistakes)
    assert warned[21] < at("-9")  # Day-ahead MW are due at 15:00 the day before.

    reminded = hours_in(notice for notice in notices if notice.subject.startswith("Still open"))
    out_of_its_hands = {14, 16, 17}
    assert reminded == {
        number: start_of(number) - timedelta(minutes=50)
        for number, hour in mistakes.items()
        if not hour.is_mended and number not in out_of_its_hands
    }

    load_at_once()
    cast.settle()
    assert cast.export("charges") == live
    assert cast.total(row for row in live if row["hour_ending"] == "2") == 13750  # 100 x 50% x $275
