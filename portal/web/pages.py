"""The three shapes of page: a document, a list and a form."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render

from portal.web.refusals import messages_by_field
from portal.web.tables import Table


def show(request: HttpRequest, template: str, **context: Any) -> HttpResponse:
    return render(request, template, context)


def listing(request: HttpRequest, template: str, table: Table, **context: Any) -> HttpResponseBase:
    """Show a table or, if the address asks for its export, send that."""
    return table.download() or show(request, template, table=table, **context)


def form(
    request: HttpRequest,
    form: forms.BaseForm,
    save: Callable[..., str],
    template: str = "page/form.html",
    **context: Any,
) -> HttpResponse:
    """Save a valid form and redirect, or else show it with its errors and what was typed.

    ``save`` takes the cleaned values, and returns where to go. It refuses with a
    ``ValidationError``.
    """
    if form.is_valid():
        try:
            return redirect(save(**form.cleaned_data))
        except ValidationError as error:
            add_errors(form, error)
    return show(request, template, form=form, **context)


def add_errors(form: forms.BaseForm, error: ValidationError) -> None:
    """Show an operation's refusal on a form. What is about no field of it goes at the top."""
    for name, messages in messages_by_field(error).items():
        for message in messages:
            form.add_error(name if name in form.fields else None, message)
