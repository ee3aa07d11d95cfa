"""The form in which an administrator says how often a feed is due."""

from typing import Any

from django import forms

from portal.feeds.models import Feed
from portal.feeds.operations import MOST_MINUTES
from portal.web.forms import Form, choices


class ExpectationForm(Form):
    feed = forms.ChoiceField(choices=Feed)
    sc = forms.ChoiceField(label="SC", required=False)
    minutes = forms.IntegerField(
        label="Due every, minutes",
        min_value=0,
        max_value=MOST_MINUTES,
        help_text="Leave some slack: 75 suits an hourly file. 0 excuses one SC.",
    )

    def __init__(self, *args: Any, scs: list[str]) -> None:
        super().__init__(*args)
        self.offer("sc", choices(scs, blank="Every SC"))
