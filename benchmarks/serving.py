"""Pages and the API over real HTTP: their speed with a month stored, and under load."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from itertools import count, cycle, islice
from pathlib import Path
from statistics import median, quantiles

import httpx

from benchmarks.installation import Installation, sign_in
from benchmarks.measures import report, timed
from portal.markettime import DAY, DateRange

_SAMPLES = 40


def skip_the_nightly_run(site: Installation, today: date) -> None:
    """It would settle every stored day under two more rule sets, while the pages are timed."""
    site.query(f"UPDATE settlements_run SET nightly_for = '{today}' WHERE id = 1")


def addresses(site: Installation, day: date) -> list[str]:
    def last(table: str, where: str = "sc_id = 'SC000'") -> int:
        return int(site.query(f"SELECT MAX(id) FROM {table} WHERE {where}")[0][0])

    statement = last("settlements_statement", "sc_id = 'SC000' AND line_count > 0")
    ledger = last("settlements_ledger", f"statement_id = {statement}")
    pages = [
        *("/today/", "/matches/", "/tags/", f"/tags/{last('tagging_tag')}/", "/awards/"),
        *("/charges/", f"/charges/statements/{statement}/"),
        *(f"/charges/ledgers/{ledger}/", f"/charges/ledgers/{ledger}/8/"),
        *("/runs/", "/runs/coverage/", "/requests/", "/master-file/", "/imports/"),
    ]
    lists = [
        "tags",
        "awards",
        "matches",
        "charges",
        "statements",
        "allocations",
        "runs",
        "resources",
    ]
    return [*pages, *(f"/api/v1/{name}/" for name in lists), f"/api/v1/charges/?trade_date={day}"]


def p95s(*requests: tuple[httpx.Client, str]) -> list[float]:
    """They take turns, so that the machine's drift falls on all alike."""
    rounds = [[timed(partial(_get, *request)) for request in requests] for _ in range(_SAMPLES)]
    return [quantiles(times, n=20, method="inclusive")[-1] for times in zip(*rounds, strict=True)]


def _get(client: httpx.Client, address: str) -> None:
    client.get(address).raise_for_status()


def pages(site: Installation, url: str, day: date) -> None:
    stranger, logins = httpx.Client(base_url=url, trust_env=False), []
    for role, scs in (("scheduler", ["SC000"]), ("admin", [])):
        client = sign_in(
            url, f"{role}@example.com", site.add_user(f"{role}@example.com", role, *scs)[0]
        )
        for address in addresses(site, day):
            seconds, login = p95s((client, address), (stranger, "/accounts/login/"))
            logins.append(login)
            report(f"  {role} {address}", f"{seconds * 1000:.1f} ms", seconds / login, most=10)
    report("The login page's p95, typically", f"{median(logins) * 1000:.1f} ms")


def questions(site: Installation, url: str, dates: DateRange) -> None:
    """An analyst's questions of the whole market, with its totals kept and then worked out anew."""
    stranger = httpx.Client(base_url=url, trust_env=False)
    email = "analyst@example.com"
    client = sign_in(url, email, site.add_user(email, "admin")[0])
    client.timeout = httpx.Timeout(60)
    earlier_starts = (dates.first - DAY * n for n in count(1))
    between = f"from={dates.first}&to={dates.last}"
    for name, address in {
        "The worst 50 lines, on the page": f"/charges/lines/?{between}",
        "The worst 50 lines, in the API": f"/api/v1/charges/?{between}&ordering=-deviation_amount",
        "Totals by cause, on the page": f"/charges/lines/?{between}&group=cause",
        "Totals by cause, in the API": f"/api/v1/charges/totals/?{between}&group=cause&deviating=1",
        "Trends": f"/charges/trends/?{between}",
    }.items():
        seconds, login = p95s((client, address), (stranger, "/accounts/login/"))
        report(name, f"{seconds * 1000:.1f} ms", seconds / login, most=10)
        # An earlier start adds no lines, but makes it a question that has not been asked before.
        unasked = [f"{address}&from={next(earlier_starts)}" for _ in range(5)]
        first_time = median(timed(partial(_get, client, other)) for other in unasked)
        report("  the first time it is asked", f"{first_time * 1000:.1f} ms", first_time / login)


def tag_check(site: Installation, url: str, files: Path) -> None:
    """Each request is a different tag of about 24 blocks."""
    token = site.add_user("checker@example.com", "scheduler", "SC000")[1]
    client = httpx.Client(
        base_url=url, headers={"Authorization": f"Bearer {token}"}, trust_env=False
    )
    tags = [tag for tag in json.loads((files / "tags.json").read_text()) if tag["sc"] == "SC000"]
    empty, check = [], []
    for tag in islice(cycle(tag for tag in tags if len(tag["profile"]) > 12), 300):
        empty.append(timed(partial(_get, client, "/api/v1/me/")))
        check.append(timed(partial(_check, client, tag)))
    report("An empty authenticated request", f"{median(empty) * 1000:.1f} ms")
    report(
        "Checking one tag, against that",
        f"{median(check) * 1000:.1f} ms",
        median(check) / median(empty),
        most=3,
    )


def _check(client: httpx.Client, tag: object) -> None:
    client.post("/api/v1/tags/check/", json=tag).raise_for_status()


def crowd(site: Installation, url: str, day: date, *, name: str) -> None:
    """Fifty clients read and write without pause, for as long as a what-if run lasts."""
    password = site.add_user("crowd@example.com", "scheduler", "SC000")[0]
    cookies = sign_in(url, "crowd@example.com", password).cookies
    every = addresses(site, day)
    run = site.start("settle", "--from", day, "--rules", "tariff-2021")

    def browse(number: int) -> list[int]:
        headers = {"X-CSRFToken": cookies["csrftoken"]}
        client = httpx.Client(
            base_url=url, cookies=cookies, headers=headers, timeout=300, trust_env=False
        )
        statuses = []
        for address in islice(cycle(every), number, None):
            statuses.append(client.get(address).status_code)
            statuses.append(client.post("/api/v1/tokens/", json={"name": "crowd"}).status_code)
            if run.poll() is not None:
                break
        return statuses

    with ThreadPoolExecutor(50) as pool:
        statuses = [status for found in pool.map(browse, range(50)) for status in found]
    errors = sum(status >= 300 for status in statuses) + bool(run.returncode)
    report(f"50 users during a run on {name}: {len(statuses):,} requests", f"{errors} errors")
