"""Put an award together from the pieces that it arrives in.

The day-ahead, HASP, ADS and FMM values come in separate files, which may be loaded in any order.
"""

from collections.abc import Mapping
from enum import StrEnum, auto
from typing import Any

from portal.exact import ZERO
from tagging.rules.awards import Terms

MEGAWATTS = ("da_mw", "hasp_mw", "ads_mw", "fmm_mw", "dispatch_mw")
_NO_ANSWER: dict[str, Any] = {"ads_mw": None, "decline_reason": "", "answered": ""}

# A piece states some fields of ``Terms``, as pairs of a name and a value. A blank clears the field.
Stated = tuple[tuple[str, Any], ...]


class Portion(StrEnum):
    """CAISO's reports give an award as its self-scheduled and economic parts, and their sum."""

    SELF = auto()
    MARKET = auto()
    CLEARED = auto()


def added_up(portions: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Combine the portions of one interval's award into one set of values."""
    values: dict[str, Any] = {}
    # Later portions overwrite earlier ones. So the economic part's bid option outranks the
    # self-schedule's, and CAISO's own sum outranks ours.
    for portion in Portion:
        for name, value in portions.get(portion, {}).items():
            earlier = values.get(name)
            if value is None or value == "":
                values.setdefault(name, value)
            elif name in MEGAWATTS and portion == Portion.MARKET:
                values[name] = (earlier or ZERO) + value
            else:
                values[name] = value
    return values


def patched(stored: Terms, values: Mapping[str, Any]) -> Terms:
    """Return the stored award with these values, and nothing else changed.

    An answer that was recorded in the portal is the exception. Files that know nothing of it leave
    their ADS column blank, so it stands as long as the HASP award that it answered.
    """
    terms = stored._replace(**values)
    if not stored.answered:
        return terms
    if values.get("ads_mw") is not None:
        return terms._replace(answered="")
    if terms.hasp != stored.hasp:
        return terms._replace(**_NO_ANSWER)
    return terms._replace(ads_mw=stored.ads_mw, decline_reason=stored.decline_reason)
