from typing import Any

from django import forms

from portal.accounts.models import User
from portal.files import wide
from portal.files.cells import loosely
from portal.files.layouts import HeaderMap, Layout
from portal.masterfile.queries import sc_codes
from portal.web.forms import Form, choices


class UploadForm(Form):
    file = forms.FileField(
        help_text="CSV, TSV, xlsx, JSON, XML or a zip. Choose it, or drop it here."
    )
    sc = forms.ChoiceField(label="SC", help_text="Whose remembered headers to use.")

    def __init__(self, *args: Any, user: User, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        scs = [] if user.is_admin else sc_codes(user)
        if len(scs) > 1:
            self.offer("sc", choices(scs))
        else:
            del self.fields["sc"]


class MappingForm(Form):
    """A choice of column for each of the file's headers."""

    def __init__(
        self, *args: Any, headers: list[str], layout: Layout, remembered: HeaderMap, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.headers = headers
        options = choices((column.name for column in layout.columns), blank="Ignore it")
        self.guesses = [
            remembered.get(name, next((c.name for c in layout.columns if name in c.names), ""))
            for name in map(loosely, headers)
        ]
        for number, (header, guess) in enumerate(zip(headers, self.guesses, strict=True)):
            if not wide.is_hour(header):
                self.fields[f"header{number}"] = forms.ChoiceField(
                    label=header, choices=options, required=False, initial=guess
                )

    def columns(self) -> dict[str, str]:
        return {
            self.headers[int(n.removeprefix("header"))]: c for n, c in self.cleaned_data.items()
        }
