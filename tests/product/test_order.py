"""Verdicts depend on the inputs alone, and not on the order in which they came."""

from datetime import timedelta
from random import Random

import pytest

from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from portal.revisions.operations import rehearsal
from tagging.models import Tag, Verdict
from tagging.queries import days
from tagging.rules import book
from tagging.rules.awards import AwardBook
from tests.cast import DAY, DYNAMIC, EXPORT, IMPORT, TRANSACTION, at, award, block, load, tag

LATE_ID, OTHER_TRANSACTION = "ACME_LATE", "ACME-CRAG-I-F-0002"
ORDERS = 4


def day(number):
    return DAY + timedelta(days=number)


def random_tag(random, number):
    """From few enough names, hours and MW that the tags often bear on each other."""
    market_id = random.choice([IMPORT, IMPORT, EXPORT, DYNAMIC, DYNAMIC, LATE_ID, TRANSACTION])
    tokens, on, mw = {}, day(random.randrange(3)), random.choice([40, 60, 100])
    if market_id == IMPORT:
        tokens["CAISO_CONTRACT"] = random.choice(["NONE", "ETC1", "ETC1", "ETC2"])
        tokens["CAISO_PRODUCT"] = random.choice(["ENGY", "ENGY", "SPIN"])
    if market_id == EXPORT:
        tokens["CAISO_PRIORITY_TYPE"] = "DAPT"
    start, stop = random.choice([("0", "12"), ("12", "24"), ("9", "10"), ("12", "48")])
    is_moved = market_id == DYNAMIC and random.random() < 0.8
    document = tag(
        market_id,
        tag_id=f"TAG{number}",
        tokens=tokens,
        point="MEAD230" if is_moved else random.choice(["CRAG", "CRAG", "CRAG", "CRAGVIEW"]),
        ba="WALC" if is_moved else "PACW",
        submitted_at=at(str(-random.randrange(10, 14))).isoformat(),
        profile=[block(0 if "SPIN" in tokens.values() else mw, start, stop, mw, day=on)],
    )
    inside = document["segments"][0 if market_id == EXPORT else 1]
    if "-" not in market_id and random.random() < 0.2:
        inside["oasis"] = random.choice([LATE_ID, OTHER_TRANSACTION])
    if random.random() < 0.2:
        document["sink"]["point"] = "CISOSYS.SP15"
    document["market_path"][0]["product"] = "G-F"
    return [document]


def random_files(random):
    """No two files give one key different values, as the later would then rightly win."""

    def some_day():
        return day(random.randrange(3))

    registrations = [
        f"resource_id,sc,intertie,direction,kind,start_date\n{LATE_ID},ACME,CRAG,import,static,{some_day()}\n",
        f"crn,sc,type,intertie,direction,limit_mw,start_date\nETC2,ACME,ETC,CRAG,import,100,{some_day()}\n",
        f"resource_id,alternate_intertie,start_date\n{DYNAMIC},MEAD,{some_day()}\n",
        f"sc,pse,point,use,start_date\nACME,ACME01,CISOSYS.SP15,sink,{some_day()}\n",
        f"intertie,tag_point,start_date\nCRAG,CRAGVIEW,{day(2)}\n",
        f"intertie,zone,start_date\nCRAG,SP15,{some_day()}\n",
        f"intertie,adjacent_bas,start_date\nMEAD,NEVP,{day(2)}\n",
        f"sc,pse_codes,start_date\nACME,ACME01 ACME02,{some_day()}\n",
    ]
    pieces = [
        [award(market_id, hour, trade_date=some_day(), **values)]
        for hour in (1, 10, 13)
        for market_id, values in [
            (IMPORT, {"da_mw": 50}),
            (IMPORT, {"hasp_mw": 60}),
            (EXPORT, {"da_mw": 50, "priority": "DALPT"}),
            (DYNAMIC, {"hasp_mw": 50, "product": "SPIN"}),
            (TRANSACTION, {"da_mw": 50}),
            (OTHER_TRANSACTION, {"hasp_mw": 50}),
        ]
    ]
    tags = [random_tag(random, number) for number in range(14)]
    return [*random.sample(registrations, 6), *random.sample(pieces, 8), *tags]


def stored_verdicts():
    rows = Verdict.objects.current()
    return {r.tag.tag_id: (r.verdict, r.counts, r.checked.legs, r.checked.findings) for r in rows}


def checked_afresh():
    tags = [row.value for row in Tag.objects.current()]
    awards = AwardBook(days.awards("ACME", DateRange(DAY, day(5))))
    every = book.check_all(tags, master_file(), awards, now=at("7"), decisions={})
    return {one.tag.tag_id: (one.verdict, one.counts, one.legs, one.findings) for one in every}


@pytest.mark.parametrize("seed", range(6))
def test_every_order_gives_the_verdicts_of_checking_all_the_inputs_at_once(market, seed):
    random = Random(seed)
    files, results = random_files(random), []
    for _ in range(ORDERS):
        random.shuffle(files)
        with rehearsal():
            load(*files)
            results.append(stored_verdicts())
            assert results[-1] == checked_afresh()
    assert results == [results[0]] * ORDERS
    assert len({verdict for verdict, *_ in results[0].values()}) > 1
