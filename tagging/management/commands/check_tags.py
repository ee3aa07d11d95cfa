"""Try a file's tags against the rule book, and fail if any would not be approved."""

import json
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError, CommandParser
from django.utils import timezone

from portal.exact import money_text
from portal.files.documents import open_documents
from portal.files.errors import FileError
from portal.files.options import Options
from portal.imports import arguments
from portal.imports import queries as imports
from portal.imports.kinds import Load, recognise
from portal.management.base import TielineCommand
from portal.revisions.operations import Change
from tagging.loaders import tags as loader
from tagging.queries import comparison, tags
from tagging.rules.book import APPROVED, CheckedTag
from tagging.rules.comparison import ComparedHour
from tagging.rules.etag import Tag


class Command(TielineCommand):
    help = "Check each tag in a file by itself against what is stored. Nothing is stored."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--json", action="store_true", help="for programs, not people")
        arguments.add_to(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        now, path = timezone.now(), options["file"]
        given = arguments.options_from(options)
        try:
            in_file = _read_tags(path, given, now)
        except FileError as error:
            problems = (f"{path}: {problem}" for problem in error.problems)
            raise CommandError("\n".join(problems)) from error
        results = [tags.dry_run(tag, now=now) for tag in in_file]
        estimate = comparison.estimator(now=now)
        if options["json"]:
            reports = [comparison.report(checked, estimate=estimate) for checked in results]
            self.stdout.write(json.dumps(reports, indent=2))
        else:
            for checked in results:
                self._report(checked)
                self._report_hours(comparison.compare(checked, estimate=estimate))
        if failed := sum(checked.verdict != APPROVED for checked in results):
            raise CommandError(f"{failed} of {len(results)} tags would not be approved.")

    def _report(self, checked: CheckedTag) -> None:
        self.stdout.write(f"{checked.tag.tag_id}: {checked.verdict}")
        for finding in checked.findings:
            rule = f"{finding.code}, {finding.source}"
            self.stdout.write(f"  {finding.effect}, {finding.place}: {finding.message} ({rule})")
            self.stdout.write(f"    {finding.fix}")

    def _report_hours(self, hours: Iterable[ComparedHour]) -> None:
        for compared in hours:
            if compared.is_covered and compared.is_off:
                hour, dollars = compared.hour, compared.dollars
                when = f"{hour.day.trade_date} HE{hour.position.hour_ending}"
                cost = f" An estimated {money_text(dollars)} is at risk." if dollars else ""
                self.stdout.write(f"  {hour.match.status}, {when}: {hour.why}{cost}")


def _read_tags(path: Path, options: Options, now: datetime) -> list[Tag]:
    """Read a file's tags as a load would, into a change that is never stored."""
    mappings = imports.mappings(sc="")
    parts = recognise(open_documents(path), user=None, mappings=mappings, options=options).parts
    if loader.TAGS not in parts:
        raise FileError(f"it holds {', '.join(kind.name for kind in parts)}; expected tags")
    mapping = mappings.get(loader.TAGS.slug, {})
    change = Change(actor=None, source=path.name, at=now)
    return loader.read(Load(parts[loader.TAGS], change, mapping, options=options))
