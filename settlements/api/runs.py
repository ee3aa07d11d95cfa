"""Runs, the inputs that they need, and the rule sets that they settle under."""

from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import markettime
from portal.accounts.roles import Right
from portal.api.base import DateField, Endpoint, IdField, Input, InstantField
from portal.effects.api import EffectSerializer, preview_of
from portal.imports.models import Upload
from portal.markettime import DateRange
from portal.masterfile.queries import sc_codes
from settlements import exports
from settlements.api.shapes import MonthQuery, row_shape
from settlements.formulas.catalog import FORMULAS
from settlements.models import Run, RunItem
from settlements.operations import rules as rule_operations
from settlements.operations import runs as operations
from settlements.queries import coverage, rules
from settlements.queries import runs as queries


class ProgressSerializer(Input):
    id = serializers.IntegerField(source="run.pk")
    trigger = serializers.CharField(source="run.trigger")
    rules = serializers.CharField(source="run.rules")
    started_at = InstantField(source="run.started_at")
    first_date = serializers.DateField(source="dates.first")
    last_date = serializers.DateField(source="dates.last")
    state = serializers.ChoiceField(["running", "finished", "failed"])
    total = serializers.IntegerField()
    done = serializers.IntegerField()
    failed = serializers.IntegerField()
    written = serializers.IntegerField()


class ItemSerializer(serializers.ModelSerializer):
    result = serializers.SerializerMethodField()

    class Meta:
        model = RunItem
        fields = ["sc", "trade_date", "rules", "statement", "result"]

    def get_result(self, item: RunItem) -> str:
        return queries.result_of(item)


class RunInput(Input):
    first_date = DateField()
    last_date = DateField(default=None)
    rules = serializers.CharField(default="", allow_blank=True, help_text="Another is a what-if.")


class ImportInput(Input):
    id = IdField(help_text="Of an import or a bundle.")


class Runs(Endpoint):
    """Runs, counting only your SCs' statements."""

    right = Right.READ_CHARGES
    rights = {"create": Right.START_RUNS, "after_import": Right.START_RUNS}
    serializer_class = ProgressSerializer
    queryset = Run.objects.none()

    def get_queryset(self) -> Any:
        return queries.runs(self.user)

    def list(self, request: Request) -> Response:
        page = queries.progress(self.user, self.paginate_queryset(self.get_queryset()) or [])
        return self.get_paginated_response(self.get_serializer(page, many=True).data)

    def retrieve(self, request: Request, pk: str) -> Response:
        return self.answer(self._progress(self.get_object()))

    @extend_schema(request=ImportInput, responses={202: ProgressSerializer})
    @action(["post"], detail=False, url_path="after-import")
    def after_import(self, request: Request) -> Response:
        """Settle what a loaded file, and any that were sent with it, touched."""
        uploads = Upload.objects.visible_to(self.user)
        upload = uploads.filter(pk=self.body(ImportInput)["id"]).first()
        if upload is None:
            raise serializers.ValidationError({"id": "There is no such import of yours."})
        run = operations.settle_import(upload, **self.acting)
        return self.answer(self._progress(run), status.HTTP_202_ACCEPTED)

    @extend_schema(request=RunInput, responses={202: ProgressSerializer})
    def create(self, request: Request) -> Response:
        values = self.body(RunInput)
        dates = DateRange(values["first_date"], values["last_date"] or values["first_date"])
        run = operations.start_run(dates=dates, rules=values["rules"], actor=self.user)
        return self.answer(self._progress(run), status.HTTP_202_ACCEPTED)

    @extend_schema(responses=ItemSerializer(many=True))
    @action(["get"], detail=True)
    def items(self, request: Request, pk: str) -> Response:
        page = self.paginate_queryset(queries.items(self.user, self.get_object()))
        return self.get_paginated_response(ItemSerializer(page, many=True).data)

    def _progress(self, run: Run) -> queries.Progress:
        [progress] = queries.progress(self.user, [run])
        return progress


class CoverageSerializer(Input):
    trade_date = serializers.DateField()
    awards = serializers.ListField(child=serializers.CharField())
    tags = serializers.ListField(child=serializers.CharField())
    prices = serializers.ListField(child=serializers.CharField())
    demand = serializers.ListField(child=serializers.CharField())


class CoverageQuery(MonthQuery):
    # This takes away the inherited field, as inputs are the same under every rule set.
    rules = None  # type: ignore[assignment]


class CoverageViewSet(Endpoint):
    """For each trade date, the SCs or price series that lack each kind of input."""

    right = Right.READ_CHARGES
    serializer_class = CoverageSerializer
    query_class = CoverageQuery

    def list(self, request: Request) -> Response:
        wanted = self.query()
        scs = [sc for sc in sc_codes(self.user) if wanted["sc"] in ("", sc)]
        return self.page_of(coverage.coverage(scs, wanted["dates"]))


class PriceQuery(Input):
    trade_date = DateField(default=None, help_text="Default: today.")
    node = serializers.CharField(required=False)


class PricesViewSet(Endpoint):
    right = Right.READ_CHARGES
    serializer_class = row_shape("PriceSerializer", exports.PRICE_COLUMNS)
    query_class = PriceQuery

    def list(self, request: Request) -> Response:
        wanted = self.query()
        day = wanted.pop("trade_date") or markettime.trade_date(timezone.now())
        return self.page_of(exports.prices(markettime.one_day(day), **wanted).records())


class RuleSetSerializer(Input):
    name = serializers.CharField()
    formula = serializers.CharField(source="formula.name")
    caveat = serializers.CharField()
    parameters = row_shape("ParameterSerializer", ["name", "value", "source"])(many=True)


class RuleSetInput(Input):
    name = serializers.SlugField(max_length=50)
    formula = serializers.ChoiceField(list(FORMULAS))
    values = serializers.DictField(child=serializers.DecimalField(15, 6))
    source = serializers.CharField(max_length=300)  # type: ignore[assignment]


class RuleSets(Endpoint):
    """The built-in rule sets, and those that administrators added with other values."""

    right = Right.READ_CHARGES
    rights = {"create": Right.ADMINISTER}
    serializer_class = RuleSetSerializer

    def list(self, request: Request) -> Response:
        return self.page_of(rules.rule_sets().values())

    @extend_schema(request=RuleSetInput)
    def create(self, request: Request) -> Response:
        added = rule_operations.add_rule_set(actor=self.user, **self.body(RuleSetInput))
        return self.answer(rules.rule_set(added.name), status.HTTP_201_CREATED)


class InForceSerializer(Input):
    start_date = DateField()
    rules = serializers.CharField(max_length=50)


class RulesInForce(Endpoint):
    """Which rule set gives the statement in force, from which trade date."""

    right = Right.READ_CHARGES
    rights = dict.fromkeys(["create", "preview"], Right.ADMINISTER)
    serializer_class = InForceSerializer

    def list(self, request: Request) -> Response:
        return self.page_of(
            {"start_date": day, "rules": name} for day, name in rules.periods().starts
        )

    def create(self, request: Request) -> Response:
        values = self.body(InForceSerializer)
        rule_operations.put_in_force(actor=self.user, **values)
        return self.answer(values, status.HTTP_201_CREATED)

    @extend_schema(responses=EffectSerializer)
    @action(["post"], detail=False)
    def preview(self, request: Request) -> Response:
        """What putting it in force would do to settled days. Nothing is stored."""
        return preview_of(lambda: self.create(request))


# The released names.
Coverage = CoverageViewSet
Prices = PricesViewSet
