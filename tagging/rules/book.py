"""Run every rule on a tag, and decide whether it counts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from portal.masterfile.records import MasterFile
from tagging.rules import lookups, marketdata, path, timing
from tagging.rules.awards import AwardBook
from tagging.rules.etag import COUNTING_STATES, Tag
from tagging.rules.findings import Case, Effect, Finding
from tagging.rules.legs import Leg

APPROVED = "approved"
VERDICTS = (Effect.DENIED.value, Effect.ZEROED.value, Effect.REVIEW.value, APPROVED)

RULES = (*path.RULES, *marketdata.RULES, *lookups.RULES, *timing.RULES)


@dataclass(frozen=True)
class CheckedTag:
    tag: Tag
    legs: Sequence[Leg]
    findings: Sequence[Finding]
    verdict: str
    counts: bool  # Whether it delivers its profile, rather than 0 MW.

    @property
    def awaits_review(self) -> bool:
        return self.verdict == Effect.REVIEW and self.tag.state is None


def check(case: Case) -> CheckedTag:
    findings = [finding for rule in RULES for finding in rule(case)]
    if any(finding.effect in (Effect.DENIED, Effect.ZEROED) for finding in findings):
        findings = [_denied_if_emergency(finding) for finding in findings]
    findings.sort(key=lambda finding: list(Effect).index(Effect(finding.effect)))
    verdict = findings[0].effect if findings and findings[0].effect in VERDICTS else APPROVED
    # A state reported by the real tagging system says what happened, whatever the rules find.
    state = case.tag.state
    counts = state in COUNTING_STATES if state else verdict == APPROVED
    return CheckedTag(case.tag, case.legs, findings, verdict, counts)


def check_all(
    tags: Iterable[Tag], master_file: MasterFile, awards: AwardBook
) -> Iterator[CheckedTag]:
    """Check one SC's tags in the order submitted, as earlier ones use up a CRN's limit first."""
    on_crns: list[Case] = []
    for tag in sorted(tags, key=lambda tag: (tag.submitted_at, tag.tag_id)):
        case = Case(tag, master_file, awards, earlier_on_crns=on_crns)
        checked = check(case)
        if checked.counts and any(leg.uses_crn for leg in checked.legs):
            on_crns.append(case)
        yield checked


def _denied_if_emergency(finding: Finding) -> Finding:
    if finding.code != timing.emergency.code:
        return finding
    return replace(
        finding,
        effect=Effect.DENIED.value,
        message="An emergency tag that is not valid is denied.",
        fix="Mend the other findings, and submit it again.",
    )
