from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect

from portal.accounts.roles import Right
from portal.masterfile.queries import sc_codes
from portal.notices import channels, operations
from portal.notices.forms import ChannelForm
from portal.notices.models import Channel
from portal.web import pages
from portal.web.access import Request, action, page
from portal.web.tables import Col, Table


@page(Right.SIGNED_IN)
def notices(request: Request) -> HttpResponseBase:
    columns = [
        Col("at", "When"),
        Col("state", value=lambda notice: "" if notice.is_read else "new", style="status"),
        Col("subject", link=lambda notice: notice.link, style="prose"),
        Col("body", "Details", style="prose"),
    ]
    empty = "No notices yet. Decisions, uncovered awards and dispatchers' changes appear here."
    table = Table(request, request.user.notices.all(), columns, empty=empty)
    return pages.listing(request, "portal/notices.html", table, title="Notices")


@action(Right.SIGNED_IN)
def mark_read(request: Request) -> HttpResponseBase:
    operations.mark_read(request.user)
    return redirect("notices")


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def list_channels(request: Request) -> HttpResponseBase:
    def save(**values: str) -> str:
        channel = channels.add(actor=request.user, **values)
        messages.success(request, f"{channel} is added. Send it a test.")
        return request.path

    form = ChannelForm(request.POST or None, scs=sc_codes(request.user))
    return pages.form(
        request,
        form,
        save,
        "portal/channels.html",
        title="Channels",
        intro="Each gets one SC's warnings, which its schedulers also get as notices and mail.",
        channels=Channel.objects.all(),
    )


@action(Right.ADMINISTER)
def try_channel(request: Request, pk: int) -> HttpResponseBase:
    channel = get_object_or_404(Channel, pk=pk)
    try:
        channels.send_test(channel)
        messages.success(request, f"{channel} took the test message.")
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    return redirect("manage:channels")


@action(Right.ADMINISTER)
def remove_channel(request: Request, pk: int) -> HttpResponseBase:
    channels.remove(get_object_or_404(Channel, pk=pk), actor=request.user)
    return redirect("manage:channels")
