"""The administrator's page of jobs, with its button to retry those that failed."""

from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.template.defaultfilters import pluralize

from portal.accounts.roles import Right
from portal.jobs import operations
from portal.jobs.models import Job
from portal.web import pages
from portal.web.access import PageRequest, page
from portal.web.tables import Col, Table


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def jobs(request: PageRequest) -> HttpResponseBase:
    if request.method == "POST":
        count = operations.retry(Job.objects.all())
        messages.success(request, f"{count} failed job{pluralize(count)} will be tried again.")
        return redirect("manage:jobs")
    columns = [
        Col("key", "Job", style="prose"),
        Col("state", style="status"),
        Col("attempts"),
        Col("error", style="long"),
    ]
    not_done = Job.objects.not_done().order_by("state", "-pk")
    table = Table(request, not_done, columns, empty="Every job has finished.")
    return pages.listing(request, "portal/jobs.html", table, title="Jobs")
