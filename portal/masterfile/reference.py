"""Writes to SCs and interties. An edit holds from a trade date, or else corrects all dates."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError

from portal.accounts.models import User
from portal.audit import operations as audit
from portal.files.cells import check_identifier
from portal.masterfile import queries
from portal.masterfile.checks import Fault
from portal.masterfile.models import Dated, Intertie, SchedulingCoordinator, values_as_json
from portal.masterfile.timelines import Difference, Timeline, Values
from portal.revisions.models import Touch
from portal.revisions.operations import EDIT, Change, Tally, revise


class Edit(NamedTuple):
    values: Values  # Only those that it states.
    start_date: date | None = None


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
    """A correction comes first, so that one file can give both the old values and the new."""
    for values, start_date in sorted(edits, key=lambda one: one.start_date or date.min):
        if not timeline.first_values:
            timeline = Timeline(model.defaults() | dict(values), start_date=start_date or date.min)
        if start_date is None:
            timeline = timeline.corrected(values)
            if model.DATED[0] in values:  # Its name on tags is now known for every date.
                timeline = replace(timeline, start_date=date.min)
            continue
        dated = {name: value for name, value in values.items() if name in model.DATED}
        timeline = timeline.corrected({n: v for n, v in values.items() if n not in dated})
        if dated:
            timeline = timeline.changed_from(start_date, dated)
    return timeline


def faults(model: type[Dated], code: str, every: Mapping[str, Timeline]) -> Iterator[Fault]:
    """Check one timeline among all of its kind, as they would stand."""
    try:
        check_identifier(code)
    except ValueError as expected:
        yield Fault("code", f"Expected {expected}.")
    if model is not Intertie:
        return
    others = [(name, period) for name in every if name != code for period in every[name].periods]
    for dates, values in every[code].periods:
        point = values["tag_point"]
        for name, other in others:
            if other.values["tag_point"].casefold() == point.casefold() and dates.overlaps(
                other.dates
            ):
                shared = dates & other.dates
                when = "" if shared.first == date.min else f" on {shared.first}"
                yield Fault("tag_point", f"{point} is already the tag point of {name}{when}.")
                return


def store(
    change: Change, model: type[Dated], code: str, *, before: Timeline, after: Timeline
) -> Tally:
    """Write a timeline that has no faults."""
    if before == after:
        return Tally(unchanged=1)
    change.hold()
    start_date = None if after.start_date == date.min else after.start_date
    row = {**after.first_values, "start_date": start_date}
    model._default_manager.update_or_create(pk=code, defaults=row)

    changes = model.change_model().objects.filter(owner=code)
    cancelled = changes.current().exclude(start_date__in=after.changes)
    change.retire(changes.model, list(cancelled.values_list("pk", flat=True)))
    rows = {(code, start): (values_as_json(stated),) for start, stated in after.changes.items()}
    change.store(changes, rows, key=["owner", "start_date"], values=["stated"])
    change.revision.alters_master_file()

    for difference in before.differences(after):
        if model is Intertie:
            _touch_for_intertie(change, difference, is_new=not before.periods)
        elif before.periods and difference.is_in("pse_codes"):
            change.touch(Touch.Scope.SC, code, difference.dates)
        _log(change, model, code, difference)
    is_added = not before.periods or after.changes.keys() - before.changes.keys()
    return Tally(added=1) if is_added else Tally(corrected=1)


def _save(change: Change, model: type[Dated], code: str, one: Edit) -> Tally:
    stored = queries.timelines(model)
    after = edited(model, stored.get(code, Timeline()), [one])
    return _check_and_store(change, model, code, stored, after)


def _check_and_store(
    change: Change, model: type[Dated], code: str, stored: Mapping[str, Timeline], after: Timeline
) -> Tally:
    if found := list(faults(model, code, {**stored, code: after})):
        raise ValidationError({fault.field: fault.message for fault in found})
    return store(change, model, code, before=stored.get(code, Timeline()), after=after)


def _touch_for_intertie(change: Change, difference: Difference, *, is_new: bool) -> None:
    dates, before, after = difference
    if difference.is_in("tag_point", "adjacent_bas", "zone"):
        for values in filter(None, (before, after)):
            change.redefine(values["tag_point"], dates)
    # A price can be loaded for a node under an intertie's tag point, so that bears on it too.
    if before and difference.is_in("price_node", "tag_point"):
        change.touch(Touch.Scope.NODE, before["price_node"], dates)
    elif not before and not is_new:
        change.touch(Touch.Scope.MARKET, "", dates)  # Its lines on those days had no node.


def _log(change: Change, model: type[Dated], code: str, difference: Difference) -> None:
    dates, before, after = difference
    dated = {} if dates.first == date.min and dates.last == date.max else {"dates": str(dates)}
    audit.record(
        actor=change.actor,
        action=f"{model.SLUG}.{'change' if before else 'add'}",
        subject=code,
        before=before or None,
        after={**after, **dated},
    )
