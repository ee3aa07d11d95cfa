"""A user's page of notices, and the administrator's page of channels."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.html import format_html

from portal.accounts.roles import Right
from portal.masterfile.queries import sc_codes
from portal.notices import channels, operations
from portal.notices.forms import ChannelForm
from portal.notices.models import Channel
from portal.web import filters, pages
from portal.web.access import PageRequest, action, page
from portal.web.buttons import button
from portal.web.tables import Col, Table


@page(Right.SIGNED_IN)
def notices(request: PageRequest) -> HttpResponseBase:
    columns = [
        Col("at", "When"),
        Col(
            "state",
            value=lambda notice: "" if notice.is_read else "new",
            style="status",
            order_by="is_read",
        ),
        Col("subject", link=lambda notice: notice.link, style="prose"),
        Col("body", "Details", style="prose"),
    ]
    empty = "No notices yet. Decisions, uncovered awards and dispatchers' changes appear here."
    table = Table(request, request.user.notices.all(), columns, empty=empty)
    return pages.listing(request, "portal/notices.html", table, title="Notices")


@action(Right.SIGNED_IN)
def mark_read(request: PageRequest) -> HttpResponseBase:
    operations.mark_read(request.user)
    return redirect("notices")


@page(Right.ADMINISTER, writes=Right.ADMINISTER)
def list_channels(request: PageRequest) -> HttpResponseBase:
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
        table=_channels_table(request),
    )


def _channels_table(request: PageRequest) -> Table:
    def last_message(channel: Channel) -> str:
        state, when = filters.badge(channel.state), filters.text(channel.tried_at)
        return format_html("{} {} {}", state, when, channel.error)

    def actions(channel: Channel) -> str:
        test_url = reverse("manage:try_channel", args=[channel.pk])
        remove_url = reverse("manage:remove_channel", args=[channel.pk])
        return format_html(
            '<div class="actions">{}{}</div>',
            button(request, "Send a test", test_url),
            button(request, "Remove", remove_url, confirm="Stop sending warnings there?"),
        )

    columns = [
        Col("sc", value="sc_id"),
        Col("name"),
        Col("service"),
        Col("last_message", value=last_message, style="prose", order_by="tried_at"),
        Col("", "Actions", actions),
    ]
    empty = "There are no channels, so warnings go out only as notices and mail."
    return Table(request, Channel.objects.all(), columns, empty, exports={})


@action(Right.ADMINISTER)
def try_channel(request: PageRequest, pk: int) -> HttpResponseBase:
    channel = get_object_or_404(Channel, pk=pk)
    try:
        channels.send_test(channel)
        messages.success(request, f"{channel} took the test message.")
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    return redirect("manage:channels")


@action(Right.ADMINISTER)
def remove_channel(request: PageRequest, pk: int) -> HttpResponseBase:
    channels.remove(get_object_or_404(Channel, pk=pk), actor=request.user)
    return redirect("manage:channels")
