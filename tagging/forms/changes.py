"""Forms that change a stored tag or award."""

from datetime import datetime
from typing import Any

from django import forms

from portal import exact, markettime
from portal.markettime import HOUR, INTERVAL
from portal.web.forms import Form, MegawattsField, choices
from tagging.operations.awards import Answer
from tagging.rules.amendments import EEA_CHECKS, EMERGENCY_CONDITIONS
from tagging.rules.awards import DECLINE_REASONS, Award
from tagging.rules.comparison import Fix
from tagging.rules.etag import Tag
from tagging.rules.legs import CISO

_NEAR = 36 * HOUR  # A long tag offers only the intervals this near to the hour asked for.
_MOST_MISSING_HOURS = 48
_LATEST_HOURS = 24


class SpanForm(Form):
    """The base of the forms that change a tag from one of its intervals through another."""

    start = forms.TypedChoiceField(label="From", coerce=datetime.fromisoformat)
    stop = forms.TypedChoiceField(label="Through", coerce=datetime.fromisoformat)

    def __init__(self, *args: Any, tag: Tag, hour: datetime, **kwargs: Any) -> None:
        """It opens on the tag's first hour from ``hour`` on."""
        super().__init__(*args, **kwargs)
        centre = min(sorted(tag.intervals), key=lambda start: abs(start - hour))
        starts = sorted(start for start in tag.intervals if abs(start - centre) <= _NEAR)
        labels = {start: str(markettime.position(start)) for start in starts}
        self.offer("start", [(start.isoformat(), labels[start]) for start in starts])
        # People name the last interval, but the value is where it stops.
        self.offer("stop", [((start + INTERVAL).isoformat(), labels[start]) for start in starts])
        first = next((start for start in starts if start >= hour), starts[0])
        last = max(start for start in starts if start < markettime.floor(first, HOUR) + HOUR)
        self.initial.update({"start": first.isoformat(), "stop": (last + INTERVAL).isoformat()})
        self.last_stop = starts[-1] + INTERVAL
        self.dates_from_start = markettime.trade_dates(first, self.last_stop)


class AdjustForm(SpanForm):
    """A scheduler's change to a tag's energy, its transmission or both."""

    energy_mw = MegawattsField(
        label="Energy, MW", required=False, help_text="Blank leaves it as it is."
    )
    transmission_mw = MegawattsField(label="Transmission, MW", required=False)
    reason = forms.CharField(max_length=1000, required=False)

    def clean(self) -> None:
        levels = [self.cleaned_data.get(name) for name in ("energy_mw", "transmission_mw")]
        if not self.errors and levels == [None, None]:
            raise forms.ValidationError("Give the energy, the transmission or both.")

    def suggest(self, fix: Fix) -> None:
        """Open on a fix, as far as it lies within the intervals that the form offers."""
        if fix.start < self.last_stop:
            stop = min(fix.stop, self.last_stop)
            self.initial.update({"start": fix.start.isoformat(), "stop": stop.isoformat()})
            for name, mw in fix.megawatts.items():
                self.initial[name] = None if mw is None else exact.rounded(mw, exact.INPUT_PLACES)


class DirectForm(SpanForm):
    """A dispatcher's curtailment, reload or adjustment."""

    kind = forms.ChoiceField(
        choices=[
            ("curtailment", "Curtail: set a reliability limit, which is not charged"),
            ("reload", "Reload: lift that limit"),
            ("adjustment", "Adjust: change the market level, which the SC answers for"),
        ],
        label="Action",
    )
    energy_mw = MegawattsField(label="To, MW", required=False, help_text="Not needed for a reload.")
    by = forms.CharField(
        label="Issued by", max_length=100, initial=CISO, help_text="The BA or TSP."
    )
    reason = forms.CharField(max_length=1000)

    field_order = ["kind"]

    def clean(self) -> None:
        given = self.cleaned_data
        if not self.errors and given["kind"] != "reload" and given["energy_mw"] is None:
            self.add_error("energy_mw", "Give the MW. Only a reload needs none.")


class ReviewForm(Form):
    """A dispatcher's decision on a late or emergency tag, or on a pending change."""

    approve = forms.TypedChoiceField(
        choices=choices(["yes", "no"]), coerce=lambda text: text == "yes"
    )
    condition = forms.ChoiceField(
        label="Emergency condition",
        choices=choices(EMERGENCY_CONDITIONS, blank="None"),
        required=False,
    )
    eea = forms.ChoiceField(
        label="Energy Emergency Alert (EEA) check",
        choices=choices(EEA_CHECKS, blank="Not checked"),
        required=False,
        help_text="Verify it with the Generation Dispatcher or the manager (OP 2510 3.1.7).",
    )
    reason = forms.CharField(max_length=1000, required=False, help_text="Needed to deny.")

    def __init__(self, *args: Any, tag: Tag | None = None, **kwargs: Any) -> None:
        """``tag`` is the one under review, unless only changes to it are."""
        super().__init__(*args, **kwargs)
        self.asks_condition = bool(tag and tag.is_emergency)
        self.asks_eea = bool(tag and tag.is_emergency and tag.source.ba == CISO)

    def clean(self) -> None:
        if self.asks_eea and self.cleaned_data.get("approve") and not self.cleaned_data.get("eea"):
            self.add_error("eea", "CAISO is the source, so check this before you approve.")


class ActualsForm(Form):
    """A box for each of the latest hours that have ended, and for older ones that have no value."""

    def __init__(self, *args: Any, tag: Tag, now: datetime, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        known = {actual.start: actual.energy_mwh for actual in tag.actuals}
        ended = [hour for hour in tag.hours if hour + HOUR <= now]
        missing = [hour for hour in ended if hour not in known]
        shown = {*missing[:_MOST_MISSING_HOURS], *ended[-_LATEST_HOURS:]}
        self.hours = {f"hour{hour:%Y%m%d%H}": hour for hour in sorted(shown)}
        for name, hour in self.hours.items():
            position = markettime.position(hour)
            label = f"{position.trade_date} HE{position.hour_ending}, MWh"
            self.fields[name] = MegawattsField(label=label, required=False, initial=known.get(hour))


class AnswerForm(Form):
    """An SC's answer in ADS to one hour of an award."""

    hour_ending = forms.TypedChoiceField(label="Hour", coerce=int)
    answer = forms.ChoiceField(choices=Answer)
    mw = MegawattsField(label="MW accepted", required=False, help_text="Only if accepted in part.")
    reason = forms.ChoiceField(choices=choices(DECLINE_REASONS, blank="None"), required=False)

    def __init__(self, *args: Any, award: Award, now: datetime, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        hours = {
            markettime.position(start).hour_ending: markettime.floor(start, HOUR)
            for start, _ in award.intervals()
        }
        self.offer("hour_ending", [(hour, f"HE{hour}") for hour in hours])
        upcoming = (hour for hour, start in hours.items() if start >= now)
        self.initial["hour_ending"] = next(upcoming, None)
