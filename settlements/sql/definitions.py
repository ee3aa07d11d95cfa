"""What each view selects. Both follow the layout of a slot, and the declared amounts.

PostgreSQL can replace a view, and keep its grants, only if any new columns come last. So the
columns that grow with the amounts stand at the end.
"""

from collections.abc import Mapping

from portal.exact import QUANTITY_PLACES
from settlements.formulas.catalog import DEFAULT, FORMULAS
from settlements.formulas.declarations import BESIDE_THE_CHARGE
from settlements.formulas.lines import LAYOUT, Encoding
from settlements.models import SLOTS_TO_A_LEDGER, AnyLine
from settlements.sql.dialects import Dialect

REPORT = "report_charges"


def views(dialect: Dialect) -> dict[str, str]:
    """Each view's query by its name. A view reads only those before it."""
    return {AnyLine._meta.db_table: _lines(dialect), REPORT: _report(dialect)}


def _lines(dialect: Dialect) -> str:
    """The query behind the ``AnyLine`` model: a row for each line of the newest statements."""
    monthly_formulas = ", ".join(
        _quoted(name) for name, formula in FORMULAS.items() if formula.is_monthly
    )
    columns = {
        "id": f"ledger.id * {SLOTS_TO_A_LEDGER} + {dialect.slot_number}",
        "statement_id": "newest.statement_id",
        "sc_id": "newest.sc_id",
        "trade_date": "newest.trade_date",
        "rules": "newest.rules",
        "is_monthly": f"statement.formula IN ({monthly_formulas})",
        "deviates": dialect.slot_may_deviate,
        "market_id": "ledger.market_id",
        "contract": "ledger.contract",
        "intertie": "ledger.intertie",
        "direction": "ledger.direction",
        "hour_ending": dialect.item("calendar.hours_ending", f"{dialect.slot_number} / 4"),
        "interval": f"{dialect.slot_number} % 4 + 1",
        "interval_start": dialect.later("calendar.start", minutes=f"{dialect.slot_number} * 15"),
    }
    for place, (name, encoding) in enumerate(LAYOUT.items()):
        columns[name] = _read(dialect, place, encoding)
    # SQLite takes a CROSS JOIN as the order of its loops, so it splits each ledger only once.
    return f"""
        SELECT {_listed(columns)}
        FROM settlements_settled AS newest
        CROSS JOIN settlements_tradedate AS calendar
        CROSS JOIN settlements_statement AS statement
        CROSS JOIN settlements_ledger AS ledger
        CROSS JOIN {dialect.slots}
        WHERE calendar.date = newest.trade_date
            AND statement.id = newest.statement_id
            AND ledger.statement_id = newest.statement_id
            AND NOT {dialect.slot_is_blank}
    """


def _read(dialect: Dialect, place: int, encoding: Encoding) -> str:
    """The expression for one field of a slot. Numbers come out whole, as Django stores them."""
    if encoding == Encoding.TEXT:
        return dialect.field(place)
    places = QUANTITY_PLACES if encoding == Encoding.QUANTITY else 0
    return dialect.whole(f"nullif({dialect.field(place)}, '')", places)


def _report(dialect: Dialect) -> str:
    """The columns of ``export charges``, with amounts in cents. docs/sql.md describes it."""

    def quantity(name: str) -> str:
        return dialect.decimal(f"line.{name}", QUANTITY_PLACES)

    caveats = " ".join(
        f"WHEN {_quoted(name)} THEN {_quoted(formula.short_caveat)}"
        for name, formula in FORMULAS.items()
    )
    rules_in_force = """(
        SELECT rules FROM settlements_inforce WHERE start_date <= line.trade_date
        ORDER BY start_date DESC LIMIT 1
    )"""
    unchanged_columns = (
        "market_id",
        "contract",
        "intertie",
        "direction",
        "trade_date",
        "hour_ending",
    )
    levels = ("reference_mw", "tagged_mw", "final_mw", "binding_mw")
    columns = {
        "sc": "line.sc_id",
        **{name: f"line.{name}" for name in unchanged_columns},
        "interval": 'line."interval"',
        "interval_start": dialect.instant("line.interval_start"),
        "rules": "line.rules",
        "in_force": f"line.rules = coalesce({rules_in_force}, {_quoted(DEFAULT)})",
        "version": "statement.version",
        "provisional": dialect.joined("statement.provisional"),
        "caveat": f"CASE statement.formula {caveats} END",
        **{name: f"line.{name}" for name in ("status", "cause", "waits_for")},
        **{name: quantity(name) for name in (*levels, "deviation_mwh")},
        "deviation_cents": "CASE WHEN NOT line.is_monthly THEN line.charge_amount END",
        "potential_cents": "CASE WHEN line.is_monthly THEN line.charge_amount END",
    }
    for amount in BESIDE_THE_CHARGE:
        columns[amount.mwh_field] = quantity(amount.mwh_field)
        columns[f"{amount.name}_cents"] = f"line.{amount.dollars_field}"
    return f"""
        SELECT {_listed(columns)}
        FROM {AnyLine._meta.db_table} AS line
        JOIN settlements_statement AS statement ON statement.id = line.statement_id
    """


def _listed(columns: Mapping[str, str]) -> str:
    return ",\n".join(f'{expression} AS "{name}"' for name, expression in columns.items())


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
