"""The shapes of a tag in the API. A tag's own JSON is that of a tag file."""

import json
from datetime import datetime
from decimal import Decimal
from typing import Any

from drf_spectacular.utils import extend_schema_field, extend_schema_serializer
from rest_framework import serializers

from portal import exact, markettime
from portal.api.base import DateField, IdField, Input, InstantField, MegawattsField, MoneyField
from tagging import models
from tagging.queries import standings
from tagging.rules import etag
from tagging.rules.amendments import EEA_CHECKS, EMERGENCY_CONDITIONS
from tagging.rules.book import VERDICTS
from tagging.rules.legs import CISO
from tagging.rules.matching import MatchStatus
from tagging.rules.standing import STANDINGS
from tagging.rules.timeline import MOST_DIFFERENCES, EventKind, RecheckCause

# The definitions are inlined, and the descriptions are docstrings that are meant for developers.
_NOT_PUBLISHED = ("$defs", "description")


def _inlined(node: Any, definitions: dict[str, Any]) -> Any:
    """Pydantic's schema as OpenAPI 3.0 wants it: no local references, and no null type."""
    if isinstance(node, list):
        return [_inlined(item, definitions) for item in node]
    if not isinstance(node, dict):
        return node
    if {"type": "null"} in node.get("anyOf", ()):
        options = [option for option in node["anyOf"] if option["type"] != "null"]
        return {"anyOf": [_nullable(option) for option in options]}
    if "$ref" in node:
        return _inlined(definitions[node["$ref"].removeprefix("#/$defs/")], definitions)
    return {
        key: _inlined(value, definitions)
        for key, value in node.items()
        if key not in _NOT_PUBLISHED and value is not None
    }


def _nullable(option: dict[str, Any]) -> dict[str, Any]:
    nullable = option | {"nullable": True}
    if "enum" in option:
        nullable["enum"] = [*option["enum"], None]
    return nullable


def tag_schema() -> dict[str, Any]:
    """Describe a tag's JSON. Its submission time is optional, as the server supplies one."""
    schema = etag.Tag.model_json_schema()
    schema["required"].remove("submitted_at")
    inlined: dict[str, Any] = _inlined(schema, schema["$defs"])
    return inlined


TAG_SCHEMA = tag_schema()


class FindingSerializer(Input):
    code = serializers.CharField()
    effect = serializers.CharField()
    place = serializers.CharField()
    field = serializers.CharField()
    message = serializers.CharField()
    fix = serializers.CharField()
    source = serializers.CharField()  # type: ignore[assignment]


class HourSerializer(Input):
    market_id = serializers.CharField()
    product = serializers.CharField()
    contract = serializers.CharField()
    trade_date = DateField()
    hour_ending = serializers.IntegerField()
    hour_start = InstantField()
    award_mw = MegawattsField(allow_null=True, help_text="Null if there is no award.")
    tagged_mw = MegawattsField(help_text="Of all the tags that would count, with this one.")
    own_mw = MegawattsField(help_text="Of this tag alone.")
    status = serializers.ChoiceField([status.value for status in MatchStatus])
    estimated_amount = MoneyField(
        allow_null=True, help_text="Null with no price to go by, or no right to read charges."
    )


class CheckSerializer(Input):
    tag_id = serializers.CharField()
    sc = serializers.CharField()
    verdict = serializers.ChoiceField(VERDICTS)
    counts = serializers.BooleanField()
    findings = FindingSerializer(many=True)
    hours = HourSerializer(many=True, help_text="For each leg, by each hour's worst interval.")


@extend_schema_field(FindingSerializer(many=True))
class FindingsField(serializers.JSONField):
    pass


@extend_schema_field(TAG_SCHEMA)
class DocumentField(serializers.JSONField):
    def to_representation(self, value: Any) -> Any:
        return json.loads(value)


_STANDING = "Its state if it has one, such as `withdrawn`, and otherwise its verdict."


class TagSerializer(serializers.ModelSerializer):
    id = serializers.IntegerField(
        source="tag_id", help_text="This version's. Any version's finds it."
    )
    tag_id = serializers.CharField(source="tag.tag_id")
    first_date = serializers.DateField(source="tag.first_date")
    last_date = serializers.DateField(source="tag.last_date")
    standing = serializers.SerializerMethodField(help_text=_STANDING)
    findings = FindingsField()
    amendments = serializers.JSONField(
        source="tag.amendments", help_text="What was done in the portal."
    )
    tag = DocumentField(source="tag.document")

    class Meta:
        model = models.Verdict
        fields = [
            "id",
            "tag_id",
            "sc",
            "first_date",
            "last_date",
            "verdict",
            "counts",
            "needs_dispatcher",
            "legs",
            "findings",
            "amendments",
            "tag",
            "standing",
            "rule_book",
        ]

    @extend_schema_field(serializers.ChoiceField(STANDINGS))
    def get_standing(self, row: models.Verdict) -> str:
        return standings.of_document(row.tag.document, row.verdict)


class TagQuery(Input):
    sc = serializers.CharField(default="")
    trade_date = DateField(default=None)
    verdict = serializers.ChoiceField(VERDICTS, default="")
    text = serializers.CharField(
        default="", help_text="Part of the tag ID, a market ID or a point."
    )
    needs_dispatcher = serializers.BooleanField(default=False)


class ValueField(serializers.CharField):
    """Text exactly as typed, a decimal or an instant."""

    def to_representation(self, value: Any) -> str:
        if isinstance(value, datetime):
            return markettime.utc_text(value)
        return exact.plain(value) if isinstance(value, Decimal) else str(value)


class TagDifferenceSerializer(Input):
    place = serializers.CharField(help_text="Such as `segment 2`, `profile` or `actuals`.")
    field = serializers.CharField()
    start = InstantField(allow_null=True, help_text="For MW and MWh.")
    stop = InstantField(allow_null=True)
    old = ValueField(allow_null=True)
    new = ValueField(allow_null=True)


class TagChangeSerializer(Input):
    kind = serializers.CharField()
    at = InstantField(help_text="When it was made, or asked for.")
    by = serializers.CharField(allow_blank=True)
    start = InstantField()
    stop = InstantField()
    energy_mw = MegawattsField(allow_null=True)
    transmission_mw = MegawattsField(allow_null=True)
    reason = serializers.CharField(allow_blank=True)


class TagEventSerializer(Input):
    """The verdict, standing and findings are those that the event's revision left."""

    kind = serializers.ChoiceField([kind.value for kind in EventKind])
    title = serializers.CharField()
    at = InstantField(source="record.at", help_text="When Tieline stored it.")
    revision = serializers.IntegerField(source="record.revision", help_text="For `as_of`.")
    by = serializers.CharField(allow_blank=True, help_text="A role. Blank for a recheck.")
    via = serializers.ChoiceField(["portal", "file"], allow_blank=True)
    cause = serializers.ChoiceField(
        [cause.value for cause in RecheckCause], allow_null=True, help_text="Of a recheck."
    )
    submitted_at = InstantField(allow_null=True, help_text="On the first event, if it is known.")
    differences = TagDifferenceSerializer(many=True)
    has_more_differences = serializers.BooleanField(
        help_text=f"Only the first {MOST_DIFFERENCES} are listed."
    )
    changes = TagChangeSerializer(many=True)
    reason = serializers.CharField(allow_blank=True, help_text="The dispatcher's, for a decision.")
    condition = serializers.CharField(allow_blank=True)
    eea = serializers.CharField(allow_blank=True)
    verdict = serializers.ChoiceField(VERDICTS, source="record.verdict")
    standing = serializers.ChoiceField(STANDINGS, source="record.standing", help_text=_STANDING)
    counts = serializers.BooleanField(source="record.counts")
    findings = FindingsField(source="record.findings")


class TimelineQuery(Input):
    as_of = IdField(default=None, help_text="A revision. What came after it is left out.")


class CopyQuery(Input):
    trade_date = DateField()


class SpanInput(Input):
    start = InstantField()
    stop = InstantField()
    energy_mw = MegawattsField(default=None)


class Adjustment(SpanInput):
    transmission_mw = MegawattsField(default=None)
    reason = serializers.CharField(max_length=1000, default="", allow_blank=True)


@extend_schema_serializer(component_name="Direction")
class DirectInput(SpanInput):
    kind = serializers.ChoiceField(["curtailment", "reload", "adjustment"])
    by = serializers.CharField(max_length=100, default=CISO)
    reason = serializers.CharField(max_length=1000)


class Review(Input):
    approve = serializers.BooleanField()
    reason = serializers.CharField(max_length=1000, default="", allow_blank=True)
    condition = serializers.ChoiceField(EMERGENCY_CONDITIONS, default="")
    eea = serializers.ChoiceField(
        EEA_CHECKS, default="", help_text="For an emergency tag whose source is in CISO."
    )


@extend_schema_serializer(component_name="Actual")
class ActualInput(Input):
    start = InstantField(help_text="The start of an hour.")
    energy_mwh = MegawattsField()


class Actuals(Input):
    actuals = ActualInput(many=True, allow_empty=False)


# These are the released names.
Span = SpanInput
Direction = DirectInput
Actual = ActualInput
