"""The trade's words for the names that the code, the files and the API use.

Only pages use these. Addresses, form posts, exports and the API keep the names themselves.
"""

import re

# A field that is not listed is spelled from its name, so "limit_mw" is "Limit MW".
FIELDS = {
    "at": "Time",
    "by": "Made by",
    "dispatch_mw": "Exceptional dispatch MW",
    "eea": "EEA check",
    "end_date": "Last trade date",
    "is_active": "May sign in",
    "misc": "Misc Info",
    "price_floor": "Price floor, $/MWh",
    "price_share": "Share of the price charged",
    "q": "Search",
    "requires_totp": "Must use an authenticator app",
    "rules": "Rule set",
    "scheduling_entities": "Scheduling entity",
    "se": "Scheduling entity",
    "stance": "Decision",
    "start_date": "First trade date",
    "supplies_own_data": "Supplies its own data",
    "threshold_share": "Threshold, as a share of scheduled MWh",
    "ticket": "CIDI ticket",
    "untagged_floor": "Price floor if accepted and not tagged, $/MWh",
    "untagged_share": "Share of the price if accepted and not tagged",
}
_ABBREVIATIONS = (
    "ADS BA BAs CAISO CRN DA FMM HASP ID IDs LMP MO MW MWh OASIS POD POR PSE SC SCs TSP URL"
)
_SPELLINGS = {word.lower(): word for word in _ABBREVIATIONS.split()}


def _capitalised(*values: str) -> dict[str, str]:
    return {value: value.capitalize() for value in values}


# For each field with a fixed set of values, the words for them.
VALUES = {
    # These are the names in the straw proposal's list of bid options.
    "bid_option": {
        "self_block": "Self-scheduled hourly block",
        "economic_block": "Economic hourly block",
        "block_single_change": "Economic hourly block with intra-hour option",
        "economic": "Economic, fifteen-minute",
        "variable": "Variable energy resource",
        "dynamic": "Dynamic",
    },
    "cause": {
        **_capitalised("declined", "no tag", "zeroed tag", "curtailed"),
        **_capitalised("no-show", "no deviation", "not yet known", "exempt", "unknown"),
        "under": "Under-delivery",
        "over": "Over-delivery",
    },
    "direction": _capitalised("import", "export"),
    "kind": {**_capitalised("static", "dynamic"), "pseudo_tie": "Pseudo-tie"},
    "role": {
        **_capitalised("viewer", "scheduler", "dispatcher"),
        "client_rep": "Client representative",
        "admin": "Administrator",
    },
    "stance": _capitalised("open", "accepted", "disputed"),
    "type": {
        **_capitalised("NORMAL", "DYNAMIC", "CAPACITY", "EMERGENCY"),
        "PSEUDO_TIE": "Pseudo-tie",
    },
    "use": {**_capitalised("source", "sink"), "both": "Source and sink"},
    "verdict": {
        **_capitalised("approved", "zeroed", "denied", "withdrawn", "cancelled", "expired"),
        "review": "Sent for review",
    },
}

# Tieline's own sentences that the API also gives, and so cannot be reworded, hold these.
_IN_SENTENCES = {
    "dispatch_mw": "exceptional dispatch MW",
    "pseudo_tie": "pseudo-tie",
    "PSEUDO_TIE": "PSEUDO-TIE",
}
_NAME_IN_SENTENCE = re.compile(rf"(?<![\w-])(?:{'|'.join(_IN_SENTENCES)})(?![\w-])")


def of_field(name: str) -> str:
    """A field's name as a heading."""
    if name in FIELDS:
        return FIELDS[name]
    words = " ".join(_SPELLINGS.get(word, word) for word in name.split("_"))
    return words[:1].upper() + words[1:]


def of_value(field: str, value: object) -> object:
    """The trade's words for one of a field's fixed values. Any other is returned as it is."""
    if field not in VALUES:
        return value
    if isinstance(value, list):
        return "; ".join(str(of_value(field, item)) for item in value)
    return VALUES[field].get(value, value) if isinstance(value, str) else value


def in_sentence(sentence: str) -> str:
    """A sentence with the trade's words in place of the code names in it."""
    return _NAME_IN_SENTENCE.sub(lambda match: _IN_SENTENCES[match[0]], sentence)
