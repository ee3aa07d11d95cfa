"""The few expressions that PostgreSQL and SQLite write differently."""

from typing import Protocol

from settlements.formulas.lines import Status


class Dialect(Protocol):
    """Pieces of SQL. Each method takes the text of expressions, and returns that of another."""

    slots: str  # A FROM item, named ``slot``, with a row for each slot of ``ledger``.
    slot_number: str  # It counts from 0.
    slot_is_blank: str
    slot_may_deviate: str  # Like ``lines.may_deviate``, it does not take the slot apart.

    def field(self, place: int) -> str:
        """The text at a place in the slot, counted from 0."""

    def whole(self, text: str, places: int) -> str:
        """A decimal in text, as a count of its last place."""

    def decimal(self, whole: str, places: int) -> str:
        """The reverse of ``whole``."""

    def joined(self, json_list: str) -> str:
        """A JSON list of texts as one text, with spaces between them."""

    def item(self, json_list: str, place: str) -> str:
        """The integer at a place in a JSON list."""

    def later(self, instant: str, *, minutes: str) -> str:
        """An instant plus some minutes, in the form that Django stores one."""

    def instant(self, column: str) -> str:
        """An instant as a reader of the view should get it."""


class PostgreSQL:
    """It splits a ledger at its newlines, and a slot at its tabs (character 9)."""

    slots = r"unnest(string_to_array(ledger.slots, E'\n')) WITH ORDINALITY AS slot (text, place)"
    slot_number = "CAST(slot.place - 1 AS integer)"
    slot_is_blank = "slot.text = ''"
    slot_may_deviate = f"(ascii(slot.text) <> 9 OR strpos(slot.text, '{Status.INCOMPLETE}') > 0)"

    def field(self, place: int) -> str:
        return rf"split_part(slot.text, E'\t', {place + 1})"

    def whole(self, text: str, places: int) -> str:
        if not places:
            return f"CAST({text} AS bigint)"
        return f"CAST(CAST({text} AS numeric) * {10**places} AS bigint)"

    def decimal(self, whole: str, places: int) -> str:
        return f"trim_scale(CAST({whole} AS numeric) * {10**-places:.{places}f})"

    def joined(self, json_list: str) -> str:
        return f"array_to_string(ARRAY(SELECT jsonb_array_elements_text({json_list})), ' ')"

    def item(self, json_list: str, place: str) -> str:
        return f"CAST({json_list} ->> ({place}) AS integer)"

    def later(self, instant: str, *, minutes: str) -> str:
        return f"{instant} + ({minutes}) * interval '1 minute'"

    def instant(self, column: str) -> str:
        return column


class SQLite:
    """It cannot split text, so a ledger is rewritten as a JSON list of lists.

    That is safe because a slot holds only numbers and Tieline's own words, and so no quote.
    """

    slots = """json_each(
        '[["' || replace(replace(ledger.slots, char(9), '","'), char(10), '"],["') || '"]]'
    ) AS slot"""
    slot_number = "slot.key"
    slot_is_blank = """slot.value = '[""]'"""
    slot_may_deviate = f"""(
        substr(slot.value, 1, 3) <> '[""' OR instr(slot.value, '{Status.INCOMPLETE}') > 0
    )"""

    def field(self, place: int) -> str:
        return f"json_extract(slot.value, '$[{place}]')"

    def whole(self, text: str, places: int) -> str:
        if not places:
            return f"CAST({text} AS integer)"
        # A float holds 15 digits exactly, which is more than any MW or MWh has.
        return f"CAST(round(CAST({text} AS real) * {10**places}) AS integer)"

    def decimal(self, whole: str, places: int) -> str:
        return f"{whole} / {10**places}.0"

    def joined(self, json_list: str) -> str:
        return f"(SELECT coalesce(group_concat(value, ' '), '') FROM json_each({json_list}))"

    def item(self, json_list: str, place: str) -> str:
        return f"json_extract({json_list}, '$[' || ({place}) || ']')"

    def later(self, instant: str, *, minutes: str) -> str:
        return f"datetime({instant}, ({minutes}) || ' minutes')"

    def instant(self, column: str) -> str:
        return f"replace({column}, ' ', 'T') || 'Z'"


DIALECTS: dict[str, Dialect] = {"postgresql": PostgreSQL(), "sqlite": SQLite()}
