"""A page's number of queries does not grow with its rows, whether its caches are warm or cold."""

import functools
import sys
from datetime import timedelta
from typing import NamedTuple

from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.accounts.operations import add_user, create_token
from portal.imports.models import Upload
from portal.imports.operations import confirm, receive, receive_together
from portal.jobs.models import Job
from portal.masterfile.models import SchedulingCoordinator
from settlements.models import Price
from settlements.queries import prices
from tagging.models import Award, Tag
from tests import cast
from tests.cast import DAY, IMPORT, at, award, load, tag
from tests.helpers.addresses import ENTRIES
from tests.helpers.bills import billed, dispute
from tests.helpers.clients import Api, browser_for
from tests.helpers.registrations import CRN, ask

LRU_CACHE = type(functools.cache(print))
HE10 = {"start": at("9").isoformat(), "stop": at("10").isoformat()}
LATE = at("8:50").isoformat()  # A tag for HE10 that comes this late waits for a dispatcher.

# What these addresses must be told before they answer.
QUERY_STRINGS = {
    "/api/v1/plan/": f"?intertie=CRAG&trade_date={DAY}&hour_ending=10",
    "/api/v1/tags/{tag}/copy/": "?trade_date=2026-07-20",
    "/api/v1/statements/{statement}/explanation/": f"?market_id={IMPORT}&interval_start={DAY}T16:00Z",
    "/api/v1/bill/": "?sc=ACME",
    "/api/v1/bill/fits/": "?sc=ACME",
    "/api/v1/differences/": "?sc=ACME",
    "/api/v1/differences/evidence/": "?sc=ACME",
    "/api/v1/disputes/": "?sc=ACME",
}

# These reach rows or buttons that the addresses in ENTRIES, read as an administrator, do not.
MORE_ADDRESSES = {
    "/today/": "scheduler",
    "/tags/{tag}/": "scheduler",
    "/requests/{request}/": "client_rep",
    "/requests/{entered}/": "scheduler",
    "/imports/{upload}/": "scheduler",
    "/bills/": "scheduler",
    "/tags/{late_tag}/": "scheduler",
    "/reviews/{late_tag}/": "dispatcher",
    "/imports/{loaded_upload}/": "scheduler",
    "/api/v1/imports/{loaded_upload}/": "scheduler",
    "/imports/{refused_upload}/": "scheduler",
    "/api/v1/imports/{refused_upload}/": "scheduler",
    f"/interties/hour/?intertie=CRAG&date={DAY}&hour=10": "dispatcher",
    "/charges/lines/?group=market_id": "scheduler",
    "/master-file/?kind=crn": "scheduler",
}

# These lists are read a part at a time on purpose, so that one page of a large market reads only
# the parts that it shows. Each has the queries that a part takes.
READ_IN_PARTS = {
    "/api/v1/today/": 12,  # A part is an SC.
    "/api/v1/allocations/": 1,  # A part is a trade date.
}
# These look up each intertie's latest price, which is then cached until the next load.
PRICED_BY_INTERTIE = {"/", "/today/"}


class Queries(NamedTuple):
    cold: int
    warm: int


def add_scs(users, numbers):
    """Each new SC has an intertie of its own, a user, and an import at CRAG in HE10."""
    for number in numbers:
        sc, tie = f"SC{number:02}", f"TIE{number}"
        resource = {"sc": sc, "direction": "import", "kind": "static", "start_date": "2026-01-01"}
        load(
            f"sc,name,pse_codes\n{sc},{sc},{sc}01\n",
            f"intertie,tag_point,adjacent_bas,zone,price_node\n{tie},{tie},PACW,NP15,{tie}_NODE\n",
            [
                resource | {"resource_id": f"{sc}_I", "intertie": "CRAG"},
                resource | {"resource_id": f"ACME_{tie}", "intertie": tie, "sc": "ACME"},
            ],
            [award(f"{sc}_I", hasp_mw=30), award(f"ACME_{tie}", hasp_mw=5)],
            [tag(f"{sc}_I", 40)],
            cast.prices(f"{tie}_NODE"),
            cast.demand(**{sc: 5}),
        )
        add_user(actor=None, email=f"{sc}@example.com", role="viewer", scs=[sc, "ACME"])
        create_token(users.scheduler, actor=None, name=sc)


def add_tags_and_awards(users, numbers):
    """The first tag and its award gain versions, hours, and other tags that serve the award."""
    for number in numbers:
        first_tag = Tag.objects.current().get(tag_id=f"TAG_{IMPORT}")
        Api(users.scheduler).post(f"tags/{first_tag.pk}/adjust", HE10 | {"energy_mw": 70 - number})
        load(
            [award(hour_ending=11 + number, hasp_mw=10), award(f"ACME-MORE-{number}", hasp_mw=9)],
            [
                tag(mw=1, tag_id=f"ALSO{number}"),
                tag(mw=2, tag_id=f"LATE{number}", submitted_at=LATE),
                tag(f"ACME-MORE-{number}", 4),
            ],
            cast.prices(rtd=300 + number),
        )
        cast.settle()
    return {
        "tag": Tag.objects.current().get(tag_id=f"TAG_{IMPORT}").pk,
        "late_tag": Tag.objects.current().get(tag_id="LATE0").pk,
        "award": Award.objects.current().get(market_id=IMPORT, trade_date=DAY).pk,
        "price": Price.objects.current().get(node="CRAG_NODE", market="RTD", trade_date=DAY).pk,
    }


def add_settled_days(numbers):
    """Add a day for each number, and settle every day so far in one run."""
    days = [DAY - timedelta(days=1 + number) for number in numbers]
    for day in days:
        load(
            [award(hasp_mw=120, trade_date=day)],
            [tag(mw=80, day=day, tag_id=f"TAG{day.day}")],
            cast.prices(day=day),
            [billed(7) | {"trade_date": day}],
        )
    run = cast.settle(min(days), DAY)
    statement = cast.statement()
    return {
        "run": run.pk,
        "statement": statement.pk,
        "ledger": statement.ledgers.get(market_id=IMPORT).pk,
    }


def add_disputes(users, numbers):
    for number in numbers:
        load([billed(999, hour_ending=11 + number, interval=1)])
        line = {"market_id": IMPORT, "interval_start": at(str(10 + number)).isoformat()}
        dispute(Api(users.scheduler), line)


def add_requests(users, ids, numbers):
    """The queue gains requests, and the first two requests gain comments."""
    scheduler, rep = Api(users.scheduler), Api(users.rep)
    for number in numbers:
        ask(scheduler, "crn", CRN | {"crn": f"WAITING{number}"})
        approved = ask(scheduler, "crn", CRN | {"crn": f"APPROVED{number}"})
        rep.post(f"requests/{approved['id']}/approve")
        for name in ("request", "entered"):
            scheduler.post(f"requests/{ids[name]}/comment", {"comment": "Any news?"})
            rep.post(f"requests/{ids[name]}/comment", {"comment": "Not yet."})


def add_uploads(users, numbers):
    """Send files with a row for each settled day so far, and a bundle with a file for each."""

    def file_of(days, mw):
        rows = [award(hasp_mw=mw, trade_date=day) for day in days]
        return SimpleUploadedFile(f"{min(days)}.csv", cast.as_file(rows))

    def checked(file):
        upload = receive(actor=users.scheduler, file=file)
        cast.drain()
        return Upload.objects.get(pk=upload.pk)

    SchedulingCoordinator.objects.filter(pk="ACME").update(supplies_own_data=True)
    days = [DAY - timedelta(days=1 + number) for number in range(numbers.stop)]
    loaded = checked(file_of(days, 100 + numbers.stop))
    confirm(loaded, actor=users.scheduler)
    bundle = receive_together(actor=users.scheduler, files=[file_of([day], 90) for day in days])
    return {
        "loaded_upload": loaded.pk,
        "bundle": bundle[0].pk,
        "upload": checked(file_of(days, 95)).pk,
        "refused_upload": checked(file_of(days, "many")).pk,
    }


def add_rows(users, ids, numbers):
    """Give every list and every detail page more rows, and return the IDs of the newest ones."""
    add_scs(users, numbers)
    add_requests(users, ids, numbers)
    ids = ids | add_tags_and_awards(users, numbers) | add_settled_days(numbers)
    add_disputes(users, numbers)
    ids |= add_uploads(users, numbers)
    # The pages of jobs show only those that are not done.
    receive(actor=users.scheduler, file=SimpleUploadedFile("waiting.csv", b"a,b\n"))
    return ids | {"job": Job.objects.not_done().latest("pk").pk}


def process_caches():
    """Find the ``lru_cache`` functions of Tieline's modules, so that none has to be listed."""
    caches = set()
    for name, module in list(sys.modules.items()):
        if name.startswith(("portal.", "settlements.", "tagging.")):
            caches.update(value for value in vars(module).values() if type(value) is LRU_CACHE)
    return caches


def readers():
    """Yield each address with the role that sees the most of it."""
    for entry, methods in ENTRIES.items():
        address = entry.lstrip("*")
        address += QUERY_STRINGS.get(address, "")
        roles = methods.get("GET", "").split()
        for role in ("admin", "dispatcher", "client_rep", "scheduler"):
            if role in roles:
                yield address, role
                break
    yield from MORE_ADDRESSES.items()


def queries_of(client, address):
    with CaptureQueriesContext(connection) as queries:
        response = client.get(address, follow=True)
        response.getvalue()  # A streamed export runs its queries as it is read.
    assert response.status_code == 200, address
    return len(queries)


def queries_by_page(users, ids):
    people = (users.scheduler, users.admin, users.rep, users.dispatcher)
    clients = {user.role: browser_for(user) for user in people}
    caches, counts = process_caches(), {}
    assert prices.market_book in caches
    for address, role in readers():
        cache.clear()
        for function in caches:
            function.cache_clear()
        cold = queries_of(clients[role], address.format(**ids))
        warm = queries_of(clients[role], address.format(**ids))
        counts[address, role] = Queries(cold, warm)
    return counts


def test_no_list_or_detail_page_needs_more_queries_for_more_rows_even_when_cold(users, ids):
    # Some queries run only once there is a row of their kind, so the first count has a few of each.
    ids = add_rows(users, ids, range(2))
    few = queries_by_page(users, ids)
    added = range(2, 5)
    ids = add_rows(users, ids, added)
    more = queries_by_page(users, ids)

    grown = []
    for (address, role), before in few.items():
        after = more[address, role]
        warm_allowance = READ_IN_PARTS.get(address, 0) * len(added)
        cold_allowance = len(added) if address in PRICED_BY_INTERTIE else warm_allowance
        if after.cold > before.cold + cold_allowance or after.warm > before.warm + warm_allowance:
            grown.append(f"{address} as {role}: {before} became {after}")
    assert not grown, "\n".join(grown)


def test_queries_do_not_grow_with_rows(users, ids):
    def counts():
        found = {}
        for user in (users.scheduler, users.admin, users.rep, users.dispatcher):
            client = browser_for(user)
            for entry, methods in ENTRIES.items():
                if user.role in methods.get("GET", "") and "{" not in entry:
                    client.get(entry.lstrip("*"))
                    with CaptureQueriesContext(connection) as queries:
                        client.get(entry.lstrip("*"))
                    found[user.role, entry] = len(queries)
        return found

    before = counts()
    names = [f"ACME-MORE-{n}" for n in range(4)]
    load(
        [award(name, hasp_mw=50) for name in names],
        [tag(name, 20, submitted_at=cast.at("8:50").isoformat()) for name in names],
    )
    load(
        "resource_id,sc,intertie,direction,kind,start_date\n"
        + "".join(f"R{n},ACME,CRAG,import,static,2027-01-01\n" for n in range(4)),
        actor=users.scheduler,
    )
    cast.settle()
    assert {
        key: (before[key], count) for key, count in counts().items() if count > before[key]
    } == {}
