"""The three shapes of page: a document, a list and a form."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render

from portal.web.tables import Table


def show(request: HttpRequest, template: str, **context: Any) -> HttpResponse:
    return render(request, template, context)


def listing(request: HttpRequest, template: str, table: Table, **context: Any) -> HttpResponseBase:
    """One view serves the page and its export."""
    return table.download() or show(request, template, table=table, **context)


def form(
    request: HttpRequest,
    form: forms.BaseForm,
    save: Callable[..., str],
    template: str = "page/form.html",
    **context: Any,
) -> HttpResponse:
    """``save`` takes the cleaned values, and returns where to go. A refusal loses nothing typed."""
    if form.is_valid():
        try:
            return redirect(save(**form.cleaned_data))
        except ValidationError as error:
            add_errors(form, error)
    return show(request, template, form=form, **context)


def add_errors(form: forms.BaseForm, error: ValidationError) -> None:
    found = (
        error.message_dict if hasattr(error, "error_dict") else {NON_FIELD_ERRORS: error.messages}
    )
    for name, messages in found.items():
        for message in messages:
            form.add_error(name if name in form.fields else None, message)
