"""What a change does to verdicts, and how an SC's day would stand after it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from portal import markettime
from portal.batches import batches
from portal.effects.values import Flip
from portal.masterfile.records import MasterFile
from portal.revisions.operations import Change, Values
from tagging import models
from tagging.models import TagValues
from tagging.queries import affected, days, rechecks
from tagging.queries.rechecks import Judgement, TagRow, VerdictValues
from tagging.rules import versions
from tagging.rules.awards import Award, Key
from tagging.rules.book import APPROVED, CheckedTag
from tagging.rules.day import Day

Judgements = dict[str, list[Judgement]]  # The keys are SCs.

JUDGED = "verdicts"  # A change keeps its judgements under this key of ``prepared``.


def judgements(change: Change, registered: MasterFile) -> Judgements:
    """A verdict for each tag that the change may affect. The rule book is run only once."""
    if JUDGED not in change.prepared:
        change.prepared[JUDGED] = _judge(change, registered)
    judged: Judgements = change.prepared[JUDGED]
    return judged


class _MovedVerdict(NamedTuple):
    """A tag whose new verdict would settle differently from its stored one."""

    sc: str
    judgement: Judgement
    stored: VerdictValues


@dataclass(frozen=True)
class Preview:
    """A change that is not stored, laid over what is."""

    change: Change
    registered: MasterFile  # This is the Master File as the change would leave it.
    judged: Judgements

    def day_after(self, before: Day) -> Day:
        """Return an SC's day as it would stand after the change."""
        sc_day = before.sc, before.trade_date
        awards = {award.key: award for award in (*before.awards, *self._new_awards.get(sc_day, ()))}
        documents = {checked.tag.tag_id: checked.document for checked in before.tags}
        # A tag that is rewritten may no longer cover this day.
        tags = {
            checked.tag.tag_id: checked
            for checked in before.tags
            if (before.sc, checked.tag.tag_id) not in self.change.written[models.Tag]
        }
        for judgement in self._judged_by_day.get(sc_day, ()):
            written = self.change.written[models.Tag].get((before.sc, judgement.tag_id))
            document = TagValues(*written).document if written else documents.get(judgement.tag_id)
            if document and before.trade_date in models.parse_tag(document).days:
                tags[judgement.tag_id] = _checked(document, judgement.values)
        return replace(
            before,
            master_file=self.registered,
            awards=[awards[key] for key in sorted(awards)],
            tags=[tags[tag_id] for tag_id in sorted(tags)],
            _delivered={},
        )

    def flips(self) -> list[Flip]:
        """List the tags whose standing would change, with the latest first."""
        changed = sorted(
            self._moved_verdicts, key=lambda moved: moved.judgement.dates.last, reverse=True
        )
        return [
            Flip(
                sc=sc,
                tag_id=judgement.tag_id,
                dates=str(judgement.dates),
                before=_standing(stored),
                after=_standing(judgement.values),
                why=_why(stored, judgement.values),
            )
            for sc, judgement, stored in changed
            if _standing(stored) != _standing(judgement.values)
        ]

    def days_with_other_tags(self) -> set[tuple[str, date]]:
        """Each SC and day on which a tag or its verdict would differ."""
        differing = {
            (moved.sc, day) for moved in self._moved_verdicts for day in moved.judgement.dates
        }
        for rows in (self.change.written[models.Tag], self.change.replaced[models.Tag]):
            spans = {(sc, TagValues(*values).dates) for (sc, _), values in rows.items()}
            differing.update((sc, day) for sc, dates in spans for day in dates)
        return differing

    def days_with_other_schedules(self) -> set[tuple[str, date]]:
        """Each SC and day with a new award, or with a market ID whose record changes."""
        differing = set(self._new_awards)
        for sc, concerns in self.change.concerns.items():
            for batch in batches(concerns):
                named = models.Award.objects.current().filter(sc=sc, market_id__in=batch)
                for dates in markettime.merged(span for name in batch for span in concerns[name]):
                    on_dates = named.filter(trade_date__range=(dates.first, dates.last))
                    differing.update(on_dates.values_list("sc", "trade_date"))
            for judgement in self.judged.get(sc, ()):
                if any(leg["market_id"] in concerns for leg in judgement.values.legs):
                    differing.update((sc, day) for day in judgement.dates)
        return differing

    @cached_property
    def _moved_verdicts(self) -> list[_MovedVerdict]:
        return [
            _MovedVerdict(sc, judgement, stored)
            for sc, of_sc in sorted(self.judged.items())
            for judgement, stored in _with_stored_verdicts(sc, of_sc)
            if stored.settled_on != judgement.values.settled_on
        ]

    @cached_property
    def _judged_by_day(self) -> dict[tuple[str, date], list[Judgement]]:
        by_day = defaultdict(list)
        for sc, of_sc in self.judged.items():
            for judgement in of_sc:
                for day in judgement.dates:
                    by_day[sc, day].append(judgement)
        return by_day

    @cached_property
    def _new_awards(self) -> dict[tuple[str, date], list[Award]]:
        by_day = defaultdict(list)
        for sc, award in _written_awards(self.change):
            by_day[sc, award.trade_date].append(award)
        return by_day


def _judge(change: Change, registered: MasterFile) -> Judgements:
    new_tags, old_documents, new_awards = defaultdict(list), defaultdict(list), defaultdict(list)
    kept_versions = _kept_rule_books(change)
    for (sc, tag_id), values in change.written[models.Tag].items():
        new = TagValues(*values)
        rule_book = kept_versions.get((sc, tag_id), versions.CURRENT)
        new_tags[sc].append(TagRow(tag_id, new.document, new.amendments, rule_book=rule_book))
    for (sc, _), values in change.replaced[models.Tag].items():
        old_documents[sc].append(TagValues(*values).document)
    for sc, award in _written_awards(change):
        new_awards[sc].append(award)

    row_ids = affected.by_change(change)
    judged: Judgements = defaultdict(list)
    with_affected_tags = {sc for sc in row_ids if row_ids[sc]}
    for sc in sorted(new_tags.keys() | with_affected_tags):
        judged[sc] += rechecks.judge(
            sc,
            row_ids[sc],
            registered=registered,
            now=change.at,
            new_tags=new_tags[sc],
            old_documents=old_documents[sc],
            new_awards=new_awards[sc],
        )
    return judged


def _written_awards(change: Change) -> Iterator[tuple[str, Award]]:
    for key, (slots,) in change.written[models.Award].items():
        trade_date, sc, market_id, product, contract = key
        yield sc, Award(Key(market_id, product, contract), trade_date, slots)


def _kept_rule_books(change: Change) -> dict[Values, int]:
    """An old tag keeps its rule book when it is curtailed or adjusted, but not if rewritten."""
    old_rows, new_rows = change.replaced[models.Tag], change.written[models.Tag]
    older = models.Verdict.objects.current().filter(rule_book__lt=versions.CURRENT)
    kept: dict[Values, int] = {}
    for batch in batches(old_rows):
        scs, tag_ids = {sc for sc, _ in batch}, {tag_id for _, tag_id in batch}
        rows = older.filter(tag__sc__in=scs, tag__tag_id__in=tag_ids)
        for sc, tag_id, rule_book in rows.values_list("sc", "tag__tag_id", "rule_book"):
            key = sc, tag_id
            if key in old_rows and _fingerprint(old_rows[key]) == _fingerprint(new_rows[key]):
                kept[key] = rule_book
    return kept


def _fingerprint(row: Values) -> str:
    return models.parse_tag(TagValues(*row).document).fingerprint


def _with_stored_verdicts(
    sc: str, judged: list[Judgement]
) -> Iterator[tuple[Judgement, VerdictValues]]:
    for batch in batches(judged):
        by_id = {judgement.tag_id: judgement for judgement in batch}
        rows = models.Tag.objects.current().filter(sc=sc, tag_id__in=by_id)
        row_ids = list(rows.values_list("pk", flat=True))
        stored = days.verdict_values_of(row_ids, "tag__tag_id", *VerdictValues._fields)
        stored_by_id = {tag_id: VerdictValues(*values) for tag_id, *values in stored}
        for tag_id in sorted(stored_by_id):
            yield by_id[tag_id], stored_by_id[tag_id]


def _checked(document: str, values: VerdictValues) -> CheckedTag:
    return models.checked_tag(
        row_id=0,
        document=document,
        legs=values.legs,
        findings=values.findings,
        verdict=values.verdict,
        counts=values.counts,
    )


def _standing(values: VerdictValues) -> str:
    """Word a verdict, and say so if a state from the real tagging system overrules it."""
    if values.counts == (values.verdict == APPROVED):
        return values.verdict
    return f"{values.verdict} but {'counting' if values.counts else 'not counting'}"


def _why(before: VerdictValues, after: VerdictValues) -> str:
    """Give the worst new finding or, if the tag now passes, the worst that it has shed."""
    if after.verdict != APPROVED and after.findings:
        return str(after.findings[0]["message"])
    if before.verdict != APPROVED and before.findings:
        return f"This no longer holds: {before.findings[0]['message']}"
    return ""
