"""How values read on a page. These are available in every template."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from html import escape
from typing import Any

from django import template
from django.utils.html import format_html
from django.utils.safestring import mark_safe

from portal import exact, labels, markettime
from portal.web import addresses, terms

register = template.Library()

# A badge takes its colour from the first word of its status.
_TONES = {
    "good": "approved matched settled finished done loaded active accepted implemented confirmed "
    "delivered on granted best",
    "bad": "denied zeroed rejected refused failed untagged disputed missing too overdue",
    "quiet": "withdrawn exempt revoked expired disabled cancelled unchanged untried unwatched",
    "busy": "submitted running queued waiting checking loading ready new curtailed written "
    "awaiting change cut compared",
}
_TONE_OF = {word: tone for tone, words in _TONES.items() for word in words.split()}


@register.filter
def text(value: Any) -> str:
    """Any value as a page shows it: with separators, in Pacific time, and blank for none."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Decimal | exact.Fraction):
        return exact.quantity_text(value)
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, datetime):
        return markettime.pacific_text(value.replace(microsecond=0))
    return " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


@register.filter
def money(value: Any) -> str:
    """A missing amount is blank, never $0.00."""
    return exact.money_text(value) if isinstance(value, Decimal) else text(value)


@register.filter
def price(value: Any) -> str:
    return "" if value is None else exact.price_text(value)


@register.filter
def label(name: str) -> str:
    """A column's name as a heading: "limit_mw" is "Limit MW"."""
    return labels.of_field(name)


@register.filter
def as_value_of(value: object, field: str) -> str:
    """As ``text``, with the trade's words for a field's fixed values."""
    return text(labels.of_value(field, value))


@register.filter
def with_terms(label: str) -> str:
    """For a label that no form renders."""
    return terms.in_label(label)


@register.simple_block_tag
def explaining_terms(
    content: str, summary: str = "Terms on this page", list_id: str = "terms"
) -> str:
    """The content, and then what each of its abbreviations means."""
    listed = terms.disclosure(terms.shown_in(content), summary=summary, list_id=list_id)
    return mark_safe(terms.in_table_heads(content) + listed)


@register.filter
@lru_cache(maxsize=256)
def badge(status: str) -> str:
    """A status in words, with a colour besides. One that is not listed is a caution."""
    tone = _TONE_OF.get(status.partition(" ")[0], "caution")
    return format_html('<span class="badge {}">{}</span>', tone, status) if status else ""


@register.simple_tag(takes_context=True)
def refiltered(context: template.RequestContext, **changes: object) -> str:
    """As ``querystring``, for a link that changes a filter. Every table starts from page one."""
    return addresses.from_first_pages(context.request, changes)


@register.filter
def option_tags(optgroups: Iterable[tuple[str, list[dict[str, Any]], int]], field: str = "") -> str:
    """The options of a select widget, with the trade's words for a field's fixed values."""
    tags = []
    for _, options, _ in optgroups:
        for option in options:
            value = escape(str(option["value"]))
            selected = " selected" if option["selected"] else ""
            words = escape(str(labels.of_value(field, option["label"])))
            tags.append(f'<option value="{value}"{selected}>{words}</option>')
    return mark_safe("".join(tags))


@register.filter
def position(instant: datetime) -> markettime.Position:
    return markettime.position(instant)


@register.filter
def clock(instant: datetime) -> str:
    return f"{instant.astimezone(markettime.PACIFIC):%H:%M}"


@register.filter
def span_to(start: datetime, stop: datetime) -> str:
    """A span: "2026-07-15 09:00 to 10:00 PDT". What its two ends share is said once."""
    first, last = text(start), text(stop)
    day, time, zone = first.split()
    last_day, last_time, last_zone = last.split()
    if (day, zone) == (last_day, last_zone):
        return f"{day} {time} to {last_time} {zone}"
    return f"{first} to {last}"


@register.filter
def countdown(until: datetime, now: datetime) -> str:
    hours, minutes = divmod((until - now) // timedelta(minutes=1), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


@register.filter
def ago(instant: datetime, now: datetime) -> str:
    if now - instant >= markettime.DAY:
        return f"{instant.astimezone(markettime.PACIFIC):%Y-%m-%d %H:%M}"
    return f"{clock(instant)}, {countdown(max(now, instant), instant)} ago"


@register.filter
def day_and_hour(at: markettime.Position) -> str:
    return f"{at.trade_date:%a} HE{at.hour_ending}"


@register.filter
def whole(value: exact.Fraction) -> str:
    return str(exact.units(value, 0))
