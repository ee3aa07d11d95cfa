"""What each release stored must mean the same under today's code.

A release's own code, taken from git history, builds a database, a backup and a dump, and answers
some hundreds of questions. Every expected value is one of those answers, or plain arithmetic.
"""

import io
import json
import re
import subprocess
import sys
import tarfile
from contextlib import ExitStack
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from operator import itemgetter
from pathlib import Path

import pytest

from benchmarks.installation import Installation
from tests import cast
from tests.helpers.machine import need
from tests.installed import upgrade_history as history
from tests.installed.conftest import POSTGRESQL, ROOT, clocked, load

pytestmark = pytest.mark.release

RELEASES = [
    "548f639",
]

DATABASES = ["SQLite", "PostgreSQL"]
DATES = ("--from", history.FRIDAY, "--to", history.SUNDAY)

# The lists that a release may add to or reorder, by address and key. Each has what names an entry.
OPEN_LISTS = {
    ("me/", "rights"): str,
    ("file-kinds/", "results"): itemgetter("slug"),
    ("tag-rules/", "results"): itemgetter("code"),
    ("tags/", "results"): itemgetter("id"),  # A tag that is checked again moves to the top.
    ("today/", "results"): itemgetter("sc", "market_id", "product", "contract", "hour_start"),
}
# These values are a release's help for its users, and say nothing of what is stored.
HELP = {("tag-rules/", "summary"), ("file-kinds/", "example")}


@dataclass
class Built:
    """An installation as a release left it. Its folder also has the backup and the dump."""

    site: Installation
    answers: dict

    @property
    def folder(self):
        return self.site.folder


def empty(database):
    need(database == "SQLite" or POSTGRESQL, "This needs PostgreSQL in DATABASE_URL.")
    return clocked(history.NOW, postgresql=POSTGRESQL if database != "SQLite" else "", redis="")


def take_step(name, site, folder, code=ROOT):
    """Run one of ``upgrade_steps``, and prove that it imported no code but that in ``code``."""
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("upgrade_steps.py"), name, folder],
        env=site.environment | {"PYTHONPATH": str(code)},
        cwd=site.folder,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads((site.folder / f"{name}.json").read_text())
    as_module, as_package = code / "portal/settings.py", code / "portal/settings/__init__.py"
    assert str(as_module if as_module.exists() else as_package) in seen["modules"]
    assert [file for file in seen["modules"] if not Path(file).is_relative_to(code)] == []
    return seen


@pytest.fixture(scope="module", params=RELEASES)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def old_code(release, tmp_path_factory):
    archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True)
    why = f"This clone lacks the release {release}. Try `git fetch --unshallow`."
    need(archive.returncode == 0, why)
    folder = tmp_path_factory.mktemp(release)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)  # New in Python 3.11.4.
        tar.extractall(folder)
    return folder


@pytest.fixture(scope="module")
def built_on(old_code):
    """Builds the release's installation on a database, the first time that it is asked for."""

    @cache
    def build(database):
        site = stack.enter_context(empty(database))
        return Built(site, take_step("build", site, site.folder, old_code)["answers"])

    with ExitStack() as stack:
        yield build


def differences(old, new, address, key="", place=""):
    """Where a new answer lacks or changes a value that the old one had."""
    if (address, key) in HELP:
        return
    if isinstance(old, list) and (name_of := OPEN_LISTS.get((address, key))):
        old, new = ({name_of(row): row for row in rows} for rows in (old, new))
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name in new:
                yield from differences(value, new[name], address, name, f"{place}.{name}")
            else:
                yield f"{place}.{name} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, address, place=f"{place}[{number}]")
    elif isinstance(old, str) and isinstance(new, str) and old != new:
        lines = zip([*old.split("\n"), None], [*new.split("\n"), None], strict=False)
        was, now = next(pair for pair in lines if pair[0] != pair[1])
        yield f"{place} had {was!r}, and has {now!r}"
    elif old != new or type(old) is not type(new):
        yield f"{place} was {old!r:.300}, and is {new!r:.300}"


def assert_kept(old_answers, new_answers):
    changes = [
        f"{question}: {difference}"
        for question, answer in old_answers.items()
        for difference in differences(answer, new_answers[question], re.split("[ ?]", question)[1])
    ]
    if changes:
        pytest.fail("\n".join([f"{len(changes)} differences:", *changes[:20]]))


def assert_same_answers(old, site):
    assert_kept(old.answers, take_step("answer", site, old.folder)["answers"])


def assert_no_cent_moves(old, site):
    statements = "SELECT * FROM settlements_statement WHERE trade_date >= '{}' ORDER BY id"
    statements = statements.format(history.FRIDAY)
    before = site.query(statements)
    [(last_old_revision,)] = site.query("SELECT max(id) FROM revisions_revision")

    seen = take_step("go_on", site, old.folder)
    assert cast.total(seen["unfinished"]) == 100 * Decimal(275) / 2
    exports = {q: answer for q, answer in old.answers.items() if q.startswith("export")}
    assert_kept(exports, seen["settled_again"]["exports"])
    assert_kept(exports, seen["worked_out_anew"]["exports"])
    verdicts = old_verdicts(old)
    for stage in ("settled_again", "corrected", "worked_out_anew"):
        assert {name: seen[stage]["verdicts"][name] for name in verdicts} == verdicts, stage

    # Each statement was indeed worked out again, since the corrections.
    checked = site.query(
        f"SELECT revision FROM settlements_settled WHERE trade_date >= '{history.FRIDAY}'"
    )
    assert len(checked) == len(history.SCS) * len(history.SETTLED_DAYS) * len(history.RULE_SETS)
    assert min(checked)[0] > last_old_revision
    assert site.query(statements) == before
    with pytest.raises(Exception, match="append-only"):
        site.query("DELETE FROM settlements_ledger")


def old_verdicts(old):
    pages = (old.answers[f"admin tags/?trade_date={day}"] for day in history.SETTLED_DAYS)
    return {tag["tag_id"]: tag["verdict"] for page in pages for tag in page["body"]["results"]}


def test_the_history_holds_what_it_is_meant_to(built_on):
    """Otherwise two releases could agree only because both have nothing to say."""
    old = built_on("SQLite")
    answers = {q: a for q, a in old.answers.items() if q.startswith("admin")}
    assert {q: a for q, a in answers.items() if a["status"] != 200} == {}
    assert sum("/explanation/" in question for question in answers) > 100
    assert sum("/csv/" in question for question in answers) == 40  # Four have a second version.

    verdicts = old_verdicts(old)
    assert (verdicts["ZEROED"], verdicts["DENIED"]) == ("zeroed", "denied")
    for name in ("CURTAILED", "UNDER_A_CRN", "DYNAMIC", "TWENTY_DAYS", "TRANSACTION", "ENTERED"):
        assert verdicts[name] == "approved", name


def test_the_first_release_approves_tags_that_would_now_be_zeroed(release, built_on):
    """The other tests find that these old verdicts outlast a correction of their awards."""
    if release != RELEASES[0]:
        pytest.skip("Later releases zero them too.")
    with empty("SQLite") as site:
        load(site, **cast.REFERENCE)
        tags = cast.write(site.folder, {"tags.json": history.tags()}) / "tags.json"
        checked = json.loads(site.run("check_tags", tags, "--json", check=False).stdout)
    then, now = old_verdicts(built_on("SQLite")), {t["tag_id"]: t["verdict"] for t in checked}
    for name in (history.TWO_RESOURCE_IDS, history.G_FP_ON_SECOND_ROW):
        assert (then[name], now[name]) == ("approved", "zeroed")


@pytest.mark.parametrize("database", DATABASES)
def test_a_database_is_upgraded_in_place(built_on, database):
    old = built_on(database)
    assert_same_answers(old, old.site)  # Its first export migrates.
    assert_no_cent_moves(old, old.site)
    assert "0 written, 9 unchanged" in old.site.run("settle", *DATES).stdout


@pytest.mark.parametrize(
    ("source", "target"), [("SQLite", "SQLite"), ("PostgreSQL", "PostgreSQL"), DATABASES]
)
def test_a_backup_is_restored(built_on, source, target):
    old = built_on(source)
    with empty(target) as site:
        site.run("restore", old.folder / "backup.zip")
        assert_same_answers(old, site)
        assert_no_cent_moves(old, site)


def test_an_upgraded_database_is_dumped_and_loaded(built_on):
    old = built_on("SQLite")
    with empty("SQLite") as upgraded, empty("PostgreSQL") as site:
        upgraded.run("restore", old.folder / "backup.zip")
        upgraded.run("dumpdata", "--output", dump := site.folder / "dump.json")
        site.run("loaddata", dump)
        (upgraded.folder / "home" / "uploads").rename(site.folder / "home" / "uploads")
        assert_same_answers(old, site)
        assert_no_cent_moves(old, site)


def test_a_releases_own_dump_is_loaded(built_on):
    """Only the figures are compared: it has no uploads, and may lack its times' microseconds."""
    old = built_on("PostgreSQL")
    figures = {q: a for q, a in old.answers.items() if re.search("^export|/csv/|/explanation/", q)}
    with empty("SQLite") as site:
        site.run("loaddata", old.folder / "dump.json")
        (site.folder / "build.json").write_text(
            json.dumps(json.loads((old.folder / "build.json").read_text()) | {"answers": figures})
        )
        assert_kept(figures, take_step("answer", site, site.folder)["answers"])
