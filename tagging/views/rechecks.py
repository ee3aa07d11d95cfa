"""The administrator's page for checking past tags under the current rule book."""

from datetime import date

from django import forms
from django.contrib import messages
from django.db.models import Count, Max, Min
from django.http import HttpResponseBase
from django.utils import timezone

from portal.accounts.roles import Right
from portal.effects.values import counted
from portal.effects.web import require_confirmation
from portal.markettime import DateRange
from portal.masterfile.queries import master_file
from portal.web import pages
from portal.web.access import Request, page
from portal.web.forms import DateField, Form, choices
from tagging.operations import rechecking
from tagging.queries import affected
from tagging.rules import versions


class RecheckForm(Form):
    first_date = DateField(label="First trade date")
    last_date = DateField(label="Last trade date")
    sc = forms.ChoiceField(label="SC", required=False)


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def recheck(request: Request) -> HttpResponseBase:
    def save(*, first_date: date, last_date: date, sc: str) -> str:
        dates, now = DateRange(first_date, last_date), timezone.now()
        foreseen = rechecking.preview(dates, now=now, sc=sc)
        if not foreseen.tag_count:
            messages.info(request, rechecking.NONE_OLDER)
            return request.path
        question = f"Check {counted(foreseen.tag_count, 'tag')} of {dates} again?"
        require_confirmation(request, foreseen.effect, question=question, back=request.path)
        done = rechecking.apply(dates, actor=request.user, now=now, sc=sc)
        messages.success(request, f"Checked {counted(done.tag_count, 'tag')} again.")
        return request.path

    older = affected.under_older_rule_books(DateRange()).aggregate(
        count=Count("pk"), first_date=Min("tag__first_date"), last_date=Max("tag__last_date")
    )
    form = RecheckForm(request.POST or None, initial=older)
    form.offer("sc", choices(sorted(master_file().pse_codes), blank="All"))
    return pages.form(
        request,
        form,
        save,
        "tagging/recheck.html",
        title="Rule book",
        version=versions.CURRENT,
        older=older,
    )
