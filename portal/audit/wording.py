"""An entry of the audit log in the trade's words. Its export and the API keep the code names."""

import re

from portal import labels
from portal.audit.models import Entry

# An action is a thing, a dot and what was done to it, such as "file.load".
_THINGS = {
    **{
        name: labels.of_field(name)
        for name in (
            *("award", "channel", "crn", "feed", "file", "holiday", "intertie"),
            *("plan", "request", "run", "sc", "tag", "tags", "user"),
        )
    },
    "alternate": "Alternate intertie",
    "bill": "Bill line",
    "cisosys": "CISOSYS point",
    "headers": "File headers",
    "limit": "Hourly limit",
    "resource": "Resource ID",
    "right": "Dedicated right",
    "rules": "Rule set",
    "settings": "File settings",
    "token": "API token",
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
    words = _THINGS.get(thing) or labels.of_field(thing), _DEEDS.get(deed, deed.replace("-", " "))
    return " ".join(words).strip()


def actions_with(text: str) -> list[str]:
    """The actions whose words hold some text, so that a search finds what the page shows."""
    names = (f"{thing}.{deed}" for thing in _THINGS for deed in _DEEDS)
    return [name for name in names if text.lower() in action(name).lower()]


def changes(entry: Entry) -> str:
    return "; ".join(
        f"{labels.of_field(name)}: {_value(name, new)}"
        if entry.before is None
        else f"{labels.of_field(name)}: {_value(name, old)} to {_value(name, new)}"
        for name, old, new in entry.changes()
    )


def _value(field: str, value: object) -> str:
    if value in (None, "", [], {}):
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(_value(field, one) for one in value)
    if isinstance(value, dict):
        parts = (f"{labels.of_field(name)}: {_value(name, one)}" for name, one in value.items())
        return f"({', '.join(parts)})"
    if field.endswith("_mw") and re.fullmatch(r"\d+\.\d+", str(value)):
        return str(value).rstrip("0").removesuffix(".")  # It is stored with nine places.
    return str(labels.of_value(field, value))
