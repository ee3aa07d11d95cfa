"""Writes to SCs and interties. An edit holds from a trade date, or else corrects all dates."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.files.cells import check_identifier
from portal.markettime import DateRange
from portal.masterfile import queries
from portal.masterfile.checks import RecordFault
from portal.masterfile.models import Dated, Intertie, SchedulingCoordinator, values_as_json
from portal.masterfile.timelines import Timeline, TimelineDifference, Values
from portal.revisions.models import Touch
from portal.revisions.operations import EDIT, Change, Tally, revise


class Edit(NamedTuple):
    """New values for some fields of an SC or an intertie."""

    values: Values
    start_date: date | None = None  # With none, it corrects all dates.


def edit(
    model: type[Dated],
    *,
    actor: User,
    is_new: bool,
    code: str,
    start_date: date | None = None,
    **values: Any,
) -> None:
    """An administrator's edit of an SC or an intertie."""
    with revise(actor=actor, source=EDIT) as change:
        if is_new and model._default_manager.filter(pk=code).exists():
            raise ValidationError({"code": f"{code} already exists."})
        _save(change, model, code, Edit(values, start_date))


def cancel_change(model: type[Dated], *, actor: User, code: str, start_date: date) -> None:
    """Take back the change that starts on that date, so that the values before it run on."""
    with revise(actor=actor, source=EDIT) as change:
        stored = queries.timelines(model)
        if start_date not in stored[code].changes or start_date == stored[code].start_date:
            raise ValidationError({"start_date": f"No change to {code} starts on {start_date}."})
        _check_and_store(change, model, code, stored, stored[code].without_change_on(start_date))


def save_sc(change: Change, code: str, values: Mapping[str, Any]) -> Tally:
    return _save(change, SchedulingCoordinator, code, Edit(values))


def save_intertie(change: Change, code: str, values: Mapping[str, Any]) -> Tally:
    return _save(change, Intertie, code, Edit(values))


def edited(model: type[Dated], timeline: Timeline, edits: Iterable[Edit]) -> Timeline:
    """The timeline with these edits applied, in the order of their dates.

    A correction of all dates comes first, so that one file can give the old values and the new.
    """
    for values, start_date in sorted(edits, key=lambda edit: edit.start_date or date.min):
        is_new = not timeline.first_values
        if is_new:
            timeline = Timeline(model.defaults() | dict(values), start_date=start_date or date.min)
        if start_date is None:
            timeline = _corrected(model, timeline, values)
        else:
            timeline = _changed_from(model, timeline, start_date, values)
    return timeline


def _corrected(model: type[Dated], timeline: Timeline, values: Values) -> Timeline:
    timeline = timeline.corrected(values)
    if model.NAME_ON_TAGS in values:  # Its name on tags is now known for every date.
        return replace(timeline, start_date=date.min)
    return timeline


def _changed_from(
    model: type[Dated], timeline: Timeline, start_date: date, values: Values
) -> Timeline:
    """Some fields, such as an SC's name, have no dates. Those are corrected for all dates."""
    dated = {name: value for name, value in values.items() if name in model.DATED}
    undated = {name: value for name, value in values.items() if name not in model.DATED}
    timeline = timeline.corrected(undated)
    return timeline.changed_from(start_date, dated) if dated else timeline


def faults(model: type[Dated], code: str, every: Mapping[str, Timeline]) -> Iterator[RecordFault]:
    """Check one timeline among all of its kind, as they would stand."""
    try:
        check_identifier(code)
    except ValueError as expected:
        yield RecordFault("code", f"Expected {expected}.")
    if model is Intertie and (fault := _shared_tag_point(code, every)):
        yield fault


def _shared_tag_point(code: str, every: Mapping[str, Timeline]) -> RecordFault | None:
    """A tag names an intertie by its tag point, so no two may have the same one on any date."""
    others = {name: timeline for name, timeline in every.items() if name != code}
    for period in every[code].periods:
        point = period.values["tag_point"]
        for name, timeline in others.items():
            for other in timeline.periods:
                is_same_point = other.values["tag_point"].casefold() == point.casefold()
                if is_same_point and period.dates.overlaps(other.dates):
                    first_shared = max(period.dates.first, other.dates.first)
                    when = "" if first_shared == date.min else f" on {first_shared}"
                    message = f"{point} is already the tag point of {name}{when}."
                    return RecordFault("tag_point", message)
    return None


def store(
    change: Change, model: type[Dated], code: str, *, before: Timeline, after: Timeline
) -> Tally:
    """Write a timeline that has no faults, and note the days and tags that it bears on."""
    if before == after:
        return Tally(unchanged=1)
    change.hold()
    _write_timeline(change, model, code, after)

    is_new = not before.periods
    for difference in before.differences(after):
        if model is Intertie:
            _touch_for_intertie(change, difference, is_new=is_new)
        elif not is_new and difference.is_in("pse_codes"):
            change.touch(Touch.Scope.SC, code, difference.dates)
        _log(change, model, code, difference)
    has_new_change = any(start not in before.changes for start in after.changes)
    return Tally(added=1) if is_new or has_new_change else Tally(corrected=1)


def _write_timeline(change: Change, model: type[Dated], code: str, timeline: Timeline) -> None:
    """The first values are overwritten in place. The dated changes keep a history."""
    start_date = None if timeline.start_date == date.min else timeline.start_date
    row = {**timeline.first_values, "start_date": start_date}
    model._default_manager.update_or_create(pk=code, defaults=row)

    stored_changes = model.change_model().objects.filter(owner=code)
    cancelled = stored_changes.current().exclude(start_date__in=timeline.changes)
    change.retire(stored_changes.model, list(cancelled.values_list("pk", flat=True)))
    rows = {(code, start): (values_as_json(stated),) for start, stated in timeline.changes.items()}
    change.store(stored_changes, rows, key=["owner", "start_date"], values=["stated"])
    change.revision.alters_master_file()


def _save(change: Change, model: type[Dated], code: str, edit: Edit) -> Tally:
    stored = queries.timelines(model)
    after = edited(model, stored.get(code, Timeline()), [edit])
    return _check_and_store(change, model, code, stored, after)


def _check_and_store(
    change: Change, model: type[Dated], code: str, stored: Mapping[str, Timeline], after: Timeline
) -> Tally:
    if problems := list(faults(model, code, {**stored, code: after})):
        raise ValidationError({fault.field: fault.message for fault in problems})
    return store(change, model, code, before=stored.get(code, Timeline()), after=after)


def _touch_for_intertie(change: Change, difference: TimelineDifference, *, is_new: bool) -> None:
    dates, before, after = difference
    if difference.is_in("tag_point", "adjacent_bas", "zone"):
        for values in (before, after):
            if values:
                change.redefine(values["tag_point"], dates)
    # A price can be loaded for a node under an intertie's tag point, so that bears on it too.
    if before and difference.is_in("price_node", "tag_point"):
        change.touch(Touch.Scope.NODE, before["price_node"], dates)
    elif not before and not is_new:
        change.touch(Touch.Scope.MARKET, "", dates)  # Its lines on those days had no node.


def _log(change: Change, model: type[Dated], code: str, difference: TimelineDifference) -> None:
    dates, before, after = difference
    dated = {} if dates == DateRange() else {"dates": str(dates)}
    audit.record(
        actor=change.actor,
        action=f"{model.SLUG}.{'change' if before else 'add'}",
        subject=code,
        before=before or None,
        after={**after, **dated},
    )
