"""The steps of the upgrade test that run inside an installation, under one release's code.

    PYTHONPATH=CODE python upgrade_steps.py STEP FOLDER

A step leaves what it saw in ``STEP.json``, in the working directory. FOLDER holds what the old
release made. Each step is one process, as a process for every export would take minutes.

A *question* is ``export`` and its arguments, or a role and an address in the API.
"""

import csv
import io
import json
import os
import re
import sys
from itertools import product
from pathlib import Path
from urllib.parse import urlencode

import django
import time_machine
import upgrade_history as history
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.test import Client
from python_calamine import CalamineWorkbook

from tests import cast

API = "/api/v1/"
DAYS = [*history.SETTLED_DAYS, history.TODAY]
MONTHS = ["2026-10", "2026-11"]
RULES = ["", *history.RULE_SETS]  # Blank means those in force.

# A list is asked for with each combination of the values of the filters that it has.
FILTERS = {"trade_date": DAYS, "month": MONTHS, "rules": RULES}
# These need more than that.
SPECIAL_FILTERS = {
    "charges/": {"from": [history.FRIDAY], "to": [history.SUNDAY], "rules": [""]},
    "allocations/": {"from": [history.FRIDAY], "rules": RULES, "limit": [1000]},
    "statements/": {"rules": RULES},
    "declines/": {"month": MONTHS},
    "differences/": {"sc": ["ACME"], "month": MONTHS},
    "differences/evidence/": {"sc": ["ACME"], "month": MONTHS[:1]},
    "plan/": {"intertie": ["CRAG"], "trade_date": DAYS, "hour_ending": [10]},
    "prices/": {"node": ["CRAG_NODE"], "trade_date": [history.SUNDAY]},
    "tags/{id}/copy/": {"trade_date": ["2026-12-01"]},
    # Not the hours with an ADS answer, where the first release proposes to tag declined MW.
    "awards/{id}/draft/": {"hours": ["10,11,12,16,18"]},
}
# An administrator asks the rest.
ASKED_BY = {
    "dispatcher": ["net-schedules/", "plan/"],
    "scheduler": ["tags/{id}/copy/", "awards/{id}/draft/"],
}
ASKED_BY_ALL = ["me/", "notices/", "tokens/", "tags/", "statements/", "file-kinds/", "today/"]


def command(*arguments):
    call_command(*map(str, arguments), stdout=(out := io.StringIO()), stderr=io.StringIO())
    return out.getvalue()


class Api:
    def __init__(self, token):
        self.client = Client(headers={"Authorization": f"Bearer {token}", "Host": "localhost"})

    def post(self, path, body=None):
        return self._accepted(self.client.post(f"{API}{path}/", body or {}, "application/json"))

    def upload(self, name, content):
        file = SimpleUploadedFile(name, content)
        return self._accepted(self.client.post(f"{API}imports/", {"file": file}))

    def get(self, address):
        """The status and the body. A list has all its pages, and a workbook is read as cells."""
        response = self.client.get(API + address)
        kind, content = response.get("Content-Type", ""), response.getvalue()
        if "json" in kind:
            body = json.loads(content)
            while body.get("next"):
                page = self.client.get(body["next"]).json()
                body = page | {"results": body["results"] + page["results"]}
        elif "spreadsheet" in kind:
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
            body = {name: [list(map(str, row)) for row in rows] for name, rows in sheets.items()}
        else:
            body = content.decode()
        return {"status": response.status_code, "body": body}

    def _accepted(self, response):
        assert response.status_code < 300, response.content
        return response.json() if response.content else None


class Asker:
    """Keeps the answer to every question that it is asked."""

    def __init__(self, tokens):
        self.api = {role: Api(token) for role, token in tokens.items()}
        self.answers = {}

    def ask(self, question):
        if question not in self.answers:
            who, _, what = question.partition(" ")
            is_export = who == "export"
            answer = command("export", *what.split()) if is_export else self.api[who].get(what)
            self.answers[question] = answer
        return self.answers[question]

    def get(self, role, path, **query):
        return self.ask(f"{role} {path}?{urlencode(query)}".removesuffix("?"))["body"]


def ask_for_exports(asker):
    dates = f"--from={history.FRIDAY} --to={history.SUNDAY}"
    for what, rules in product(["charges", "allocations"], RULES):
        asker.ask(f"export {what} {dates} --rules={rules}")
    for what in ("declines", "matches", "prices", "charges --sc=BOLT"):
        asker.ask(f"export {what} {dates}")


def ask_the_api(asker):
    """Every GET in the release's own OpenAPI document, for every object that its lists name."""
    schema = json.loads(command("spectacular", "--format", "openapi-json"))
    gets = {path.removeprefix(API): m["get"] for path, m in schema["paths"].items() if "get" in m}
    listed = {}
    for path, operation in sorted(gets.items(), key=lambda item: "{" in item[0]):
        if path.startswith("statements/{id}/"):
            continue
        names = {parameter["name"] for parameter in operation.get("parameters", [])}
        filters = SPECIAL_FILTERS.get(path) or {n: v for n, v in FILTERS.items() if n in names}
        roles = [role for role, paths in ASKED_BY.items() if path in paths] or ["admin"]
        for role, values in product(
            history.USERS if path in ASKED_BY_ALL else roles, product(*filters.values())
        ):
            query = dict(zip(filters, values, strict=True))
            if match := re.match(r"(.*?)\{(\w+)\}", path):
                parent, key = match.groups()
                for name in sorted({row[key] for row in listed[parent]}):
                    asker.get(role, path.format(**{key: name}), **query)
            else:
                page = asker.get(role, path, **query)
                listed.setdefault(path, []).extend(page.get("results", []))
    for newest in sorted({row["id"] for row in listed["statements/"]}):
        for version in asker.get("admin", f"statements/{newest}/versions/")["results"]:
            ask_about_statement(asker, version)


def ask_about_statement(asker, statement):
    path = f"statements/{statement['id']}/"
    asker.get("admin", path)
    asker.get("admin", f"{path}changes/")
    if statement["sc"] == "ACME":  # The long tag makes BOLT's workbooks slow.
        asker.get("admin", f"{path}xlsx/")
    # A day has hundreds of lines that differ only in their prices. One of each sort is explained.
    sort = ("market_id", "contract", "status", "cause", "reference_mw", "tagged_mw", "final_mw")
    lines = csv.DictReader(io.StringIO(asker.get("admin", f"{path}csv/")))
    for line in {tuple(line[name] for name in sort): line for line in lines}.values():
        query = {name: line[name] for name in ("market_id", "contract", "interval_start")}
        asker.get("admin", f"{path}explanation/", **query)


def build(folder, clock):
    """Live through the history, and leave a backup, a dump and the answers to every question."""
    clock.move_to(cast.at("-24", history.FRIDAY))
    command("load", cast.write(folder / "reference", cast.REFERENCE))
    tokens = {}
    for role, scs in history.USERS.items():
        options = ["--role", role, "--token", *(f"--sc={sc}" for sc in scs)]
        tokens[role] = command("add_user", f"{role}@example.com", *options).split()[-1]
    asker = Asker(tokens)
    history.live_through(asker.api, clock)

    clock.move_to(history.NOW)
    command("backup", folder / "backup.zip")
    command("dumpdata", "--output", folder / "dump.json")
    ask_for_exports(asker)
    ask_the_api(asker)
    return {"tokens": tokens, "answers": asker.answers}


def built_in(folder):
    return json.loads((folder / "build.json").read_text())


def answer(folder, clock):
    """Answer the old release's questions."""
    old = built_in(folder)
    asker = Asker(old["tokens"])
    return {"answers": {question: asker.ask(question) for question in old["answers"]}}


def go_on(folder, clock):
    """Finish the old release's jobs, settle again, and then make every day be worked out anew."""
    tokens = built_in(folder)["tokens"]

    def look():
        asker = Asker(tokens)
        ask_for_exports(asker)
        tags = asker.api["admin"].get("tags/")["body"]["results"]
        return {"exports": asker.answers, "verdicts": {t["tag_id"]: t["verdict"] for t in tags}}

    def load_awards(more_mw):
        days = history.SETTLED_DAYS
        cast.load([row for day in days for row in history.daily_awards(day, more_mw=more_mw)])

    cast.drain()
    seen = {"unfinished": cast.export("charges", history.UNFINISHED_DAY)}
    history.settle_all()
    seen["settled_again"] = look()
    load_awards(more_mw=1)
    seen["corrected"] = look()
    load_awards(more_mw=0)
    history.settle_all()
    seen["worked_out_anew"] = look()
    return seen


def main(step, folder):
    os.environ |= {"DJANGO_SETTINGS_MODULE": "portal.settings", "TIELINE_API_RATE": "1000000"}
    django.setup()
    with time_machine.travel(history.NOW, tick=False) as clock:
        seen = {"build": build, "answer": answer, "go_on": go_on}[step](Path(folder), clock)
    seen["modules"] = [
        module.__file__
        for name, module in sys.modules.items()
        if name.partition(".")[0] in ("portal", "tagging", "settlements", "tests")
    ]
    Path(f"{step}.json").write_text(json.dumps(seen))


if __name__ == "__main__":
    main(*sys.argv[1:])
