"""Run every rule on a tag, and decide whether it counts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from portal.masterfile.records import MasterFile
from tagging.rules import (
    advice,
    alternates,
    conflicts,
    ends,
    lookups,
    marketdata,
    path,
    timing,
    versions,
)
from tagging.rules.amendments import Decision
from tagging.rules.awards import AwardBook
from tagging.rules.etag import COUNTING_STATES, Tag
from tagging.rules.findings import Case, Effect, Finding, Reads, Rule
from tagging.rules.legs import Leg
from tagging.rules.outline import Outline

APPROVED = "approved"
VERDICTS = (Effect.DENIED.value, Effect.ZEROED.value, Effect.REVIEW.value, APPROVED)

_SEVERITY = {effect: rank for rank, effect in enumerate(Effect)}
# ``alternates`` comes last, as ``with_neighbours`` adds its findings after the others.
_MODULES = (path, marketdata, lookups, conflicts, timing, advice, ends, alternates)
_LISTED = dict.fromkeys(rule for module in _MODULES for rule in module.RULES)
RULES: list[Rule] = sorted(_LISTED, key=lambda rule: _SEVERITY[rule.effect])


@dataclass(frozen=True)
class CheckedTag:
    """A tag, with what the rule book made of it."""

    tag: Tag
    legs: Sequence[Leg]
    findings: Sequence[Finding]  # The worst comes first.
    verdict: str
    counts: bool  # A tag that does not count delivers 0 MW, whatever its profile says.
    # A stored tag also has the JSON that it was read from, and the ID of its row.
    document: str = ""
    row_id: int = 0

    @property
    def outline(self) -> Tag | Outline:
        """The tag's MW and their timing. For a stored tag, this can be quicker than ``tag``."""
        return self.tag

    @property
    def awaits_review(self) -> bool:
        return self.verdict == Effect.REVIEW and self.outline.state is None

    def report(self) -> dict[str, object]:
        """The answer of a dry run, as JSON."""
        return {
            "tag_id": self.tag.tag_id,
            "sc": self.tag.sc,
            "verdict": self.verdict,
            "counts": self.counts,
            "findings": [vars(finding) for finding in self.findings],
        }


def check(case: Case, decision: Decision | None = None) -> CheckedTag:
    """Run every rule on one tag. ``decision`` is a dispatcher's, if the tag was reviewed."""
    findings = [finding for rule in RULES for finding in rule(case)]
    if findings and findings[0].effect in (Effect.DENIED, Effect.ZEROED):
        findings = [_denied_if_emergency(finding, findings[0]) for finding in findings]
        findings.sort(key=lambda finding: _SEVERITY[Effect(finding.effect)])
    verdict = _verdict(findings, decision)
    # A state reported by the real tagging system says what happened, whatever the rules find.
    state = case.tag.state
    counts = state in COUNTING_STATES if state else verdict == APPROVED
    return CheckedTag(case.tag, case.legs, findings, verdict, counts)


def check_all(
    tags: Iterable[Tag],
    master_file: MasterFile,
    awards: AwardBook,
    *,
    now: datetime,
    decisions: Mapping[str, Decision | None],
    rule_book: int = versions.CURRENT,
) -> Iterator[CheckedTag]:
    """Check one SC's tags in the order submitted, as earlier ones use up a CRN's limit first."""
    on_crns: list[Case] = []
    results: list[tuple[Case, CheckedTag]] = []
    for tag in sorted(tags, key=submission_order):
        case = Case(tag, master_file, awards, now, earlier_on_crns=on_crns, rule_book=rule_book)
        checked = check(case, decisions.get(tag.tag_id))
        if checked.counts and any(leg.uses_crn for leg in checked.legs):
            on_crns.append(case)
        results.append((case, checked))

    counting = [checked.tag for _, checked in results if checked.counts]
    for case, checked in results:
        yield replace(checked, findings=with_neighbours(checked.findings, case, counting))


def with_neighbours(
    findings: Sequence[Finding], case: Case, counting: Sequence[Tag]
) -> list[Finding]:
    """A tag's findings, once it is known which of its SC's other tags count.

    The rule that needs them is a warning, so this second pass moves no verdict.
    """
    others = [finding for finding in findings if finding.code != alternates.part_day.code]
    return [*others, *alternates.part_day(replace(case, on_same_resources=counting))]


def codes_that_read(what: Reads) -> set[str]:
    """Return the codes of the rules that declare that they read something."""
    return {rule.code for rule in RULES if what in rule.reads}


def submission_order(tag: Tag) -> tuple[datetime, str]:
    """A key that sorts tags in the order that they claim room on a CRN."""
    return tag.submitted_at, tag.tag_id


def _verdict(findings: Sequence[Finding], decision: Decision | None) -> str:
    """The worst finding decides, unless a dispatcher has denied the tag or passed its review."""
    if decision and not decision.approved:
        return Effect.DENIED.value
    worst = findings[0].effect if findings else Effect.WARNING
    if worst == Effect.WARNING or (decision and worst == Effect.REVIEW):
        return APPROVED
    return worst


def _denied_if_emergency(finding: Finding, worst: Finding) -> Finding:
    """An emergency tag goes to a dispatcher only if it is otherwise valid (OP 2510 3.1.7)."""
    if finding.code != timing.emergency.code:
        return finding
    return replace(
        finding,
        effect=Effect.DENIED.value,
        message="An emergency tag that is not valid is denied.",
        fix=f"Make it valid, and submit it again. {worst.fix}",
    )
