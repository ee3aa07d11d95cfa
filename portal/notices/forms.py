"""The form that adds a channel."""

from typing import Any

from django import forms

from portal.web.forms import Form, choices


class ChannelForm(Form):
    sc = forms.ChoiceField(label="SC")
    name = forms.CharField(max_length=60, help_text="Such as Night desk pager.")
    url = forms.CharField(
        label="Apprise URL",
        max_length=2000,
        widget=forms.TextInput({"autocomplete": "off", "spellcheck": "false"}),
        help_text="Such as jsons://host/path for a webhook, slack://... or pagerduty://... "
        "It is not shown again.",
    )

    def __init__(self, *args: Any, scs: list[str]) -> None:
        super().__init__(*args)
        self.offer("sc", choices(scs))
