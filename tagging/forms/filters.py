"""The filters above the lists of tags, awards, matches and interties."""

from django import forms

from portal.masterfile.records import NO_CONTRACT
from portal.web.forms import DateField, DayFilter, MegawattsField, SearchFilter, choices
from tagging.rules.awards import ENERGY, Key
from tagging.rules.book import VERDICTS
from tagging.rules.standing import ENDING_STATES


class TagFilter(SearchFilter):
    date = DateField(label="Trade date")
    verdict = forms.ChoiceField(
        label="Verdict or state",
        choices=choices(dict.fromkeys((*VERDICTS, *ENDING_STATES)), blank="All"),
    )

    by_sc = True
    field_order = ["date", "verdict"]
    narrowing = ("sc", "q", "date", "verdict")


class AwardFilter(DayFilter, SearchFilter):
    by_sc = True
    field_order = ["date"]


class ScDayFilter(DayFilter):
    """One SC's trade date."""

    needs_sc = True


class KeyFilter(ScDayFilter):
    """One market ID, product and contract, and perhaps some of its hours."""

    market_id = forms.CharField(strip=False)
    product = forms.CharField(initial=ENERGY, strip=False)
    contract = forms.CharField(initial=NO_CONTRACT, strip=False)
    hours = forms.RegexField(r"^\d\d?(,\d\d?)*$")

    @property
    def key(self) -> Key:
        return Key(*map(self.get, Key._fields))


class CrossingFilter(DayFilter):
    """One hour of an intertie, and perhaps the MW by which its exports must be cut."""

    hour = forms.IntegerField(label="Hour ending", min_value=1, max_value=25)
    cut = MegawattsField(label="Or cut exports by, MW")
