"""The stored tags whose verdicts a change to awards or to the Master File may move."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from django.db.models import QuerySet

from portal import markettime
from portal.markettime import DateRange
from portal.masterfile.records import CISOSYS_POINTS
from portal.revisions.operations import ANYTHING, Change
from tagging import models
from tagging.queries import days
from tagging.rules import book, versions
from tagging.rules.findings import Effect, Reads

# A touch concerns this, in place of a market ID, if only the HASP, ADS or FMM values of existing
# awards have changed. It cannot be mistaken for an ID, as no ID has a space.
REAL_TIME_MW = "real-time MW"

_SUGGESTING = book.codes_that_read(Reads.OTHER_IDS)
_NAMING_A_TAG_POINT = book.codes_that_read(Reads.OTHER_TAG_POINTS)


def by_change(change: Change) -> dict[str, set[int]]:
    """Return the row IDs of the tags that a change may affect, by SC."""
    affected: dict[str, set[int]] = defaultdict(set)
    with_new_awards = {sc for _trade_date, sc, *_key in change.written[models.Award]}
    for sc, concerns in change.concerns.items():
        affected[sc] |= _concerned(sc, concerns, has_new_awards=sc in with_new_awards)
        for point in concerns.keys() & set(CISOSYS_POINTS):
            affected[sc] |= on_dates(sc, concerns[point], document__icontains="CISOSYS")
    for name in change.redefined:
        dates = change.redefined_on.get(name, DateRange())
        naming = models.Tag.objects.current().filter(days.overlapping(dates), names__icontains=name)
        for sc, row_id in naming.values_list("sc", "pk"):
            affected[sc].add(row_id)
    if change.redefined_on:
        since = min(dates.first for dates in change.redefined_on.values())
        for sc, row_id in _advised_of_a_tag_point(DateRange(since)):
            affected[sc].add(row_id)
    return affected


def on_dates(sc: str, spans: Iterable[DateRange], **filters: Any) -> set[int]:
    """Return the row IDs of the SC's current tags that overlap any of the spans."""
    tags = models.Tag.objects.current().filter(sc=sc, **filters)
    return {
        row_id
        for dates in markettime.merged(spans)
        for row_id in tags.filter(days.overlapping(dates)).values_list("pk", flat=True)
    }


def under_older_rule_books(dates: DateRange) -> QuerySet[Any]:
    """The verdicts on tags of those dates that were not given by the current rule book."""
    older = models.Verdict.objects.current().filter(rule_book__lt=versions.CURRENT)
    return older.filter(days.overlapping(dates, via="tag__"))


def _advised_of_a_tag_point(dates: DateRange) -> Iterator[tuple[str, int]]:
    """The tags with a finding whose fix names a tag point that they do not hold."""
    failed: QuerySet[Any] = models.Verdict.objects.current().filter(
        days.overlapping(dates, via="tag__"), verdict__in=[Effect.DENIED, Effect.ZEROED]
    )
    for sc, row_id, findings in failed.values_list("sc", "tag", "findings"):
        if any(finding["code"] in _NAMING_A_TAG_POINT for finding in findings):
            yield sc, row_id


def _concerned(
    sc: str, concerns: Mapping[str, set[DateRange]], *, has_new_awards: bool
) -> set[int]:
    """The SC's tags that name an ID which changed on one of their dates, or that read others."""
    spans_by_name = {name: markettime.merged(spans) for name, spans in concerns.items()}
    fields = ("tag", "tag__first_date", "tag__last_date", "tag__is_dynamic", "tag__names")
    concerned = set()
    for span in markettime.merged(chain.from_iterable(spans_by_name.values())):
        rows = days.verdict_values(sc, span, *fields, "legs", "findings")
        for row_id, first, last, is_dynamic, typed_names, legs, findings in rows:
            names = _names_read(legs, typed_names, is_dynamic=is_dynamic)
            changed_dates = (dates for name in names for dates in spans_by_name.get(name, ()))
            is_named = any(map(DateRange(first, last).overlaps, changed_dates))
            if is_named or _looks_at_others(legs, findings, has_new_awards):
                concerned.add(row_id)
    return concerned


def _names_read(
    legs: Sequence[Mapping[str, Any]], typed_names: str, *, is_dynamic: bool
) -> set[str]:
    """Everything that a touch may concern which the rules read for one tag."""
    # The typed names are included because an OASIS field may name a second market ID.
    names = {ANYTHING, *typed_names.split("\n")}
    for leg in legs:
        names.update((leg["market_id"], leg["contract"]))
    if is_dynamic:  # The rules compare no other tag with its award's real-time MW.
        names.add(REAL_TIME_MW)
    return names


def _looks_at_others(
    legs: Sequence[Mapping[str, Any]], findings: Sequence[Mapping[str, str]], has_new_awards: bool
) -> bool:
    """Whether its findings depend on IDs that it does not name."""
    # A Transaction ID with no award becomes a mistake once the SC's other HASP results are in.
    if has_new_awards and findings and any(leg["is_transaction"] for leg in legs):
        return True
    return any(finding["code"] in _SUGGESTING for finding in findings)
