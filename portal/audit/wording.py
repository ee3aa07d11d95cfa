"""An entry of the audit log in the trade's words. Its export and the API keep the code names."""

import re

from portal import labels
from portal.audit.models import Entry

# An action is a thing, a dot and what was done to it, such as "file.load".
_THINGS = {
    "alternate": "Alternate intertie",
    "award": "Award",
    "bill": "Bill line",
    "channel": "Channel",
    "cisosys": "CISOSYS point",
    "crn": "CRN",
    "feed": "Feed",
    "file": "File",
    "headers": "File headers",
    "holiday": "Holiday",
    "intertie": "Intertie",
    "limit": "Hourly limit",
    "plan": "Plan",
    "request": "Request",
    "resource": "Resource ID",
    "right": "Dedicated right",
    "rules": "Rule set",
    "run": "Run",
    "sc": "SC",
    "settings": "File settings",
    "tag": "Tag",
    "tags": "Tags",
    "token": "API token",
    "user": "User",
}
_DEEDS = {
    # These are words already.
    **{name: name for name in ("approved", "confirmed", "rejected", "resubmitted", "returned")},
    **{name: name for name in ("set", "submitted", "withdrawn")},
    "actuals": "actuals entered",
    "add": "added",
    "add-second-factor": "second factor added",
    "adjustment": "adjusted",
    "answer": "answered in ADS",
    "apply": "applied",
    "approve": "approved",
    "approve-change": "change approved",
    "change": "changed",
    "commented": "commented on",
    "correct": "corrected",
    "create": "created",
    "curtailment": "curtailed",
    "deny": "denied",
    "deny-change": "change denied",
    "dispute": "dispute updated",
    "expect": "expected",
    "held-adjustment": "adjustment held for review",
    "in-force": "put in force",
    "invite": "invited",
    "late-adjustment": "adjustment asked for late",
    "load": "loaded",
    "map": "mapped",
    "mark": "decided",
    "password": "password changed",
    "recheck": "checked again",
    "reload": "reloaded",
    "remove": "removed",
    "remove-second-factor": "second factor removed",
    "reset-totp": "authenticator reset",
    "revoke": "revoked",
    "save": "saved",
    "sign-in": "signed in",
    "start": "started",
    "submit": "submitted",
    "withdraw": "withdrawn",
}


def action(name: str) -> str:
    """The action "file.load" is "File loaded"."""
    thing, _, deed = name.partition(".")
    thing_words = _THINGS.get(thing) or labels.of_field(thing)
    deed_words = _DEEDS.get(deed, deed.replace("-", " "))
    return f"{thing_words} {deed_words}".strip()


def actions_with(text: str) -> list[str]:
    """The actions whose words hold some text, so that a search finds what the page shows."""
    names = (f"{thing}.{deed}" for thing in _THINGS for deed in _DEEDS)
    return [name for name in names if text.lower() in action(name).lower()]


def changes(entry: Entry) -> str:
    """Each field that the entry changed, with its values. An addition has only new values."""
    phrases = []
    for name, old, new in entry.changes():
        if entry.before is None:
            phrases.append(f"{labels.of_field(name)}: {_value(name, new)}")
        else:
            phrases.append(f"{labels.of_field(name)}: {_value(name, old)} to {_value(name, new)}")
    return "; ".join(phrases)


def _value(field: str, value: object) -> str:
    if value in (None, "", [], {}):
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(_value(field, item) for item in value)
    if isinstance(value, dict):
        parts = (f"{labels.of_field(name)}: {_value(name, item)}" for name, item in value.items())
        return f"({', '.join(parts)})"
    if field.endswith("_mw") and re.fullmatch(r"\d+\.\d+", str(value)):
        return str(value).rstrip("0").removesuffix(".")  # It is stored with nine places.
    return str(labels.of_value(field, value))
