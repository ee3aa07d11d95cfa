"""Print each figure beside a yardstick that is measured in the same run."""

import argparse
import os
import platform
import signal
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import django

from benchmarks.installation import compile_source, database, installation
from benchmarks.measures import peak_megabytes, report
from portal import markettime

PARTS = ("load", "limits", "live", "settle", "serve")
_SETTINGS = {"TIELINE_API_RATE": "1000000"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument(
        "--postgresql",
        default="postgresql:///postgres",
        metavar="URL",
        help="a server on which to make a database",
    )
    parser.add_argument("--redis", default="redis://127.0.0.1:6379/0", metavar="URL")
    parser.add_argument(
        "--days", type=int, default=30, help="stored when pages are timed (25 or more)"
    )
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that it stops its workers.
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    compile_source()
    with TemporaryDirectory() as folder:
        os.environ.update(DJANGO_SETTINGS_MODULE="portal.settings", TIELINE_HOME=folder)
        django.setup()  # The generator reads constants from modules that hold models.
        _run(Path(folder), options, parts=options.only or PARTS)


def _run(folder: Path, options: argparse.Namespace, *, parts: tuple[str, ...]) -> None:
    from benchmarks import large_files, live, loading, market, serving, settling

    if "load" in parts:
        loading.prices(folder)
    if "limits" in parts:
        large_files.zips(folder)
        large_files.tags(folder)
    if "live" in parts:
        for name, servers in (
            ("SQLite", {}),
            ("PostgreSQL", {"postgresql": options.postgresql, "redis": options.redis}),
        ):
            new_site = partial(installation, settings=_SETTINGS, **servers)
            live.tag_during_a_load(new_site, folder, name=name)
            live.tag_on_long_history(new_site, folder, name=name)
            live.inbox_to_warning(new_site, folder, name=name)
    if not {"settle", "serve"} & set(parts):
        return
    today = markettime.trade_date(datetime.now(UTC))
    days = [today - markettime.DAY * n for n in range(max(settling.DAYS, options.days))][::-1]
    reference = market.write_reference(folder)
    files = [market.write_day(folder, day, seed=seed) for seed, day in enumerate(days)]

    with installation(
        postgresql=options.postgresql, redis=options.redis, settings=_SETTINGS
    ) as site:
        site.run("load", reference, *files)
        site.query("ANALYZE")
        if "settle" in parts:
            settling.on_postgresql(site, days, folder)
            settling.with_pandas(site, days[0], files[0])
        if "serve" in parts:
            worker = site.worker(2)
            site.run("settle", "--from", days[0], "--to", today)
            report(f"A worker's peak over {len(days)} days", f"{peak_megabytes(worker.pid):.0f} MB")
            site.query("ANALYZE")  # Autovacuum would do this within a minute, where it is on.
            serving.skip_the_nightly_run(site, today)
            url = site.serve("--no-worker")
            serving.pages(site, url, days[-2])
            serving.questions(site, url, markettime.DateRange(days[0], today))
            serving.tag_check(site, url, files[0])
            serving.crowd(site, url, days[-2], name="PostgreSQL")

    with installation(settings=_SETTINGS) as site, database(options.postgresql) as server:
        fewer_days = days[: settling.DAYS_ON_SQLITE]
        site.run("load", reference, *files[: len(fewer_days)])
        settling.on_sqlite(site, fewer_days, server=server)
        if "serve" in parts:
            serving.skip_the_nightly_run(site, today)
            serving.crowd(site, site.serve(), fewer_days[-1], name="SQLite")


main()
