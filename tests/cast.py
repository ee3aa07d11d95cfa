"""The synthetic market that most tests share, and short ways to write its inputs.

Three scheduling coordinators (SCs), ACME, BOLT and CRUX, trade over two interties, CRAG and MEAD.
Unless a test says otherwise, it is about ACME's import at CRAG in the hour from 09:00 to 10:00
Pacific on ``DAY``, which the trade calls hour ending 10, or HE10. A whole case reads:

    load([award(hasp_mw=120)], [tag(mw=80)], prices())
    settle()
    assert total(export("charges")) == 5500

Tieline's modules are imported inside the functions, so that this module can be imported before
Django is set up.
"""

import copy
import csv
import io
import json
import tempfile
import zipfile
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
import xlsxwriter

DAY = date(2026, 7, 15)  # A Wednesday.

# A market ID is either a registered resource's ID or, with hyphens, a transaction ID.
IMPORT, EXPORT, DYNAMIC = "ACME_CRAG_I_F_01", "ACME_CRAG_E_F_01", "ACME_CRAG_DYN"
BOLT_IMPORT, BOLT_EXPORT = "BOLT_CRAG_I_F_01", "BOLT_CRAG_E_F_01"
TRANSACTION = "ACME-CRAG-I-F-0001"

# The files of reference data that the ``market`` fixture loads.
REFERENCE = {
    "scs.csv": "sc,name,pse_codes\nACME,Acme,ACME01\nBOLT,Bolt,BOLT01\nCRUX,Crux,CRUX01\n",
    "interties.csv": """intertie,tag_point,adjacent_bas,zone,price_node,import_limit_mw,export_limit_mw
CRAG,CRAG,PACW,NP15,CRAG_NODE,150,150
MEAD,MEAD230,WALC NEVP,SP15,MEAD_NODE,,
""",
    "resources.csv": f"""resource_id,sc,intertie,direction,kind,start_date
{IMPORT},ACME,CRAG,import,static,2026-01-01
{EXPORT},ACME,CRAG,export,static,2026-01-01
{DYNAMIC},ACME,CRAG,import,dynamic,2026-01-01
ACME_MEAD_I,ACME,MEAD,import,static,2026-01-01
ACME_MEAD_E,ACME,MEAD,export,static,2026-01-01
{BOLT_IMPORT},BOLT,CRAG,import,static,2026-01-01
{BOLT_EXPORT},BOLT,CRAG,export,static,2026-01-01
CRUX_MEAD_I,CRUX,MEAD,import,static,2026-01-01
""",
    "crns.csv": "crn,sc,type,intertie,direction,limit_mw,start_date\nETC1,ACME,ETC,CRAG,import,150,2026-01-01\n",
    "points.csv": "sc,pse,point,use,start_date\nACME,ACME01,CISOSYS.NP15,sink,2026-01-01\n",
    "rights.csv": "por,pod\nMONA,CRAG\n",
}


# Writing inputs


def at(clock, day=DAY):
    """Return a Pacific time such as "8:45" as an instant. Hours may run below 0 or past 23."""
    hours, _, minutes = clock.partition(":")
    midnight = datetime(day.year, day.month, day.day, tzinfo=ZoneInfo("America/Los_Angeles"))
    return midnight.astimezone(UTC) + timedelta(hours=int(hours), minutes=int(minutes or 0))


def block(mw, start="9", stop="10", transmission=None, day=DAY):
    """Return one period of a tag's profile. Its transmission equals its energy unless given."""
    return {
        "start": at(start, day).isoformat(),
        "stop": at(stop, day).isoformat(),
        "energy_mw": mw,
        "transmission_mw": mw if transmission is None else transmission,
    }


def change(kind, mw=None, *, made="8:45", start="9", stop="10", by="PACW", **more):
    """Return an adjustment, curtailment or reload of a tag, which was issued at ``made``."""
    return {
        "at": at(made).isoformat(),
        "start": at(start).isoformat(),
        "stop": at(stop).isoformat(),
        "kind": kind,
        "by": by,
        "energy_mw": mw,
    } | more


def _sc_of(market_id):
    return market_id[:4]


def _is_transaction_id(market_id):
    return "-" in market_id


def _is_export(market_id):
    return "_E" in market_id or "-E-" in market_id


def _misc_info(market_id, changed_tokens):
    """Return the tokens that tie a tag to its award. One that is changed to None is left out."""
    tokens = {}
    if not _is_transaction_id(market_id):  # A transaction ID goes in the OASIS field alone.
        tokens |= {"CAISO_CONTRACT": "NONE", "CAISO_PRODUCT": "ENGY", "CAISO_RES_ID": market_id}
    if _is_export(market_id):
        tokens["CAISO_PRIORITY_TYPE"] = "RTECON"
    tokens |= changed_tokens
    return [{"token": name, "value": value} for name, value in tokens.items() if value is not None]


def tag(market_id=IMPORT, mw=100, *, tokens=None, point="CRAG", ba="PACW", day=DAY, **values):
    """Return a valid tag for HE10, submitted at 14:00 the day before.

    An ID with _E in it is an export. The path crosses CAISO's border at ``point``, to or from the
    balancing authority ``ba``. ``tokens`` changes its misc info, and ``values`` any other field.
    """
    sc = _sc_of(market_id)
    pse = f"{sc}01"
    zone = "SP15" if point == "MEAD230" else "NP15"
    neighbour = f"{ba}.SYS"
    outer_end = {"ba": ba, "pse": pse, "point": neighbour}
    caiso_end = {"ba": "CISO", "pse": pse, "point": zone}
    outer_segment = {
        "tsp": "PPW",
        "scheduling_entities": [ba],
        "product": "7-F",
        "oasis": "1234567",
    }
    caiso_segment = {
        "tsp": "CISO",
        "mo": "CISO",
        "scheduling_entities": ["CISO"],
        "product": "7-F",
        "oasis": market_id,
        "misc": _misc_info(market_id, tokens or {}),
    }
    if _is_export(market_id):
        source, sink, energy_product = caiso_end, outer_end, "G-FP"
        segments = [
            caiso_segment | {"por": zone, "pod": point},
            outer_segment | {"por": point, "pod": neighbour},
        ]
    else:
        source, sink, energy_product = outer_end, caiso_end, "G-F"
        segments = [
            outer_segment | {"por": neighbour, "pod": point},
            caiso_segment | {"por": point, "pod": zone},
        ]
    return {
        "tag_id": f"TAG_{market_id}",
        "sc": sc,
        "type": "DYNAMIC" if "DYN" in market_id else "NORMAL",
        "submitted_at": at("-10", day).isoformat(),
        "market_path": [{"pse": pse, "product": energy_product}, {"pse": pse, "product": "L"}],
        "source": source,
        "segments": segments,
        "sink": sink,
        "profile": [block(mw, day=day)],
    } | values


def edited(document, **edits):
    """Return a copy with nested values changed, each named by a path: ``segments__1__mo=""``."""
    document = copy.deepcopy(document)
    for path, value in edits.items():
        *steps, last = (int(step) if step.isdigit() else step for step in path.split("__"))
        place = document
        for step in steps:
            place = place[step]
        place[last] = value
    return document


def award(market_id=IMPORT, hour_ending=10, **values):
    """Return a row of an awards file. It has no MW until given some, such as ``hasp_mw=120``."""
    row = {
        "sc": _sc_of(market_id),
        "market_id": market_id,
        "trade_date": DAY,
        "hour_ending": hour_ending,
        "bid_option": "economic_block",
    }
    if _is_transaction_id(market_id):  # The Master File cannot say where it flows.
        row |= {"intertie": "CRAG", "direction": "import"}
    return row | values


def prices(node="CRAG_NODE", day=DAY, *, rtd=275, fmm=250, dam=260):
    """Return a 24-hour day of flat prices in each market. ``None`` leaves a market out."""
    return [
        {
            "node": node,
            "market": market,
            "interval_start": at(f"0:{minute}", day).isoformat(),
            "lmp": lmp,
        }
        for market, lmp, step in (("RTD", rtd, 5), ("FMM", fmm, 15), ("DAM", dam, 60))
        for minute in range(0, 1440, step)
        if lmp is not None
    ]


def demand(hour_ending=10, **mwh_by_sc):
    """Return rows of measured demand for one hour, as in ``demand(ACME=1, BOLT=3)``."""
    row = {"trade_date": DAY, "hour_ending": hour_ending}
    return [row | {"sc": sc, "demand_mwh": mwh} for sc, mwh in mwh_by_sc.items()]


def as_file(content):
    """Return a file's bytes: bytes or text as they are, tags as JSON, and other rows as CSV."""
    if isinstance(content, list) and "segments" in content[0]:
        content = json.dumps(content)
    elif isinstance(content, list):
        text = io.StringIO()
        writer = csv.DictWriter(text, list(dict.fromkeys(key for row in content for key in row)))
        writer.writeheader()
        writer.writerows(content)
        content = text.getvalue()
    return content.encode() if isinstance(content, str) else content


def xlsx(**sheets):
    """Return a workbook of these sheets. A cell that is a pair is a formula and its result."""
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"default_date_format": "m/d/yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for column, value in enumerate(row):
                    if isinstance(value, tuple):
                        formula, result = value
                        sheet.write_formula(number, column, formula, value=result)
                    else:
                        sheet.write(number, column, value)
    return output.getvalue()


def zipped(**members):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, as_file(content))
    return output.getvalue()


def write(folder, files):
    """Write each of ``files`` under its name, and return the folder."""
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(as_file(content))
    return folder


# Running Tieline


def load(*contents, actor=None, **options):
    """Load each as a file, and return the last one's outcome. A refusal raises ``FileError``."""
    from portal.files.options import Options
    from portal.imports.loading import load_file

    for content in contents:
        with tempfile.TemporaryDirectory() as folder:
            path = write(Path(folder), {"file": content}) / "file"
            outcome = load_file(path, name="file.csv", actor=actor, options=Options(**options))
    return outcome


def drain():
    """Do the queued jobs here, as a worker would."""
    from portal.jobs import operations
    from portal.jobs.models import Job

    while job := Job.objects.filter(state=Job.State.QUEUED, error="").order_by("pk").first():
        operations.perform(job.pk)


def settle(first=DAY, last=None, rules=""):
    """Run a settlement to its end, check that no job failed, and return the run."""
    from portal.jobs.models import Job
    from portal.markettime import DateRange
    from settlements.operations.runs import start_run

    run = start_run(dates=DateRange(first, last or first), rules=rules)
    drain()
    assert not Job.objects.filter(batch=run.batch).not_done().values_list("error")
    return run


def export(what, first=DAY, last=None, *options):
    """Run the ``export`` command, and return its rows as dicts of text."""
    from django.core.management import call_command

    out = io.StringIO()
    call_command(
        "export",
        what,
        f"--from={first}",
        f"--to={last or first}",
        *options,
        stdout=out,
        stderr=io.StringIO(),
    )
    return list(csv.DictReader(io.StringIO(out.getvalue())))


# Reading results


def total(rows, column="deviation_amount"):
    return sum(Decimal(row[column]) for row in rows)


def statement(sc="ACME", day=DAY, rules="proposal-2018"):
    """Return the newest statement of an SC's trade date."""
    from settlements.models import Settled

    return Settled.objects.get(sc=sc, trade_date=day, rules=rules).statement


def sentence(of, slot=36, market_id=IMPORT):
    """Return the explanation of one line of a statement. Slot 36 is the first interval of HE10."""
    from settlements.queries.explanation import Inputs

    return Inputs(of).explained(of.ledgers.get(market_id=market_id))[slot].sentence


def notes(*contents, **options):
    """Load each as a file, and return the last one's notes as one text."""
    return "\n".join(load(*contents, **options).notes)


def refusal(content, **options):
    """Check that a file is refused, and return the reasons as one text."""
    from portal.files.errors import FileError

    with pytest.raises(FileError) as refused:
        load(content, **options)
    return "\n".join(refused.value.problems)


def _by_hour(series):
    """Turn pairs of a day and its intervals' values into ``{hour ending: value}``.

    An hour whose intervals differ has a list of its four, and an hour with no value is left out.
    """
    from portal import markettime

    hours = {}
    for day, values in series:
        for start, value in zip(markettime.intervals(day), values, strict=True):
            hours.setdefault(markettime.position(start).hour_ending, []).append(value)
    return {
        hour: values[0] if len(set(values)) == 1 else values
        for hour, values in hours.items()
        if set(values) != {None}
    }


def awarded(column, market_id=IMPORT, day=DAY):
    """Return one column of an ID's stored awards, by hour."""
    from tagging.models import Award

    def value_in(terms):
        return getattr(terms, column) if terms else None

    rows = Award.objects.current().filter(market_id=market_id, trade_date=day)
    return _by_hour((day, map(value_in, row.value.terms)) for row in rows)


def _totals(model, day, *, under_contract=False):
    from settlements.formulas import sums

    def total_in(slot):
        if not slot:
            return None
        whole, contract_part = sums.totals_in(slot)
        text = contract_part if under_contract else whole
        return Decimal(text) if text else None

    rows = model.objects.current().filter(sc="ACME", trade_date=day)
    return _by_hour((day, map(total_in, row.slots)) for row in rows)


def measured(day=DAY, *, under_contract=False):
    """Return ACME's stored MWh of demand in each interval, by hour."""
    from settlements.models import Demand

    return _totals(Demand, day, under_contract=under_contract)


def billed(day=DAY):
    """Return ACME's billed dollars in each interval, by hour."""
    from settlements.models import Bill

    return _totals(Bill, day)


def delivered(day=DAY, column="final_mw"):
    """Return the MW of the day's only market ID, by hour. Hours with none are left out."""
    from portal import markettime

    mw = {row["interval_start"]: Decimal(row[column]) for row in export("matches", day)}
    values = [mw.get(markettime.utc_text(start)) or None for start in markettime.intervals(day)]
    return _by_hour([(day, values)])


def verdicts():
    """Return each stored tag's verdict, by its ID."""
    from tagging.models import Verdict

    return dict(Verdict.objects.current().values_list("tag__tag_id", "verdict"))
