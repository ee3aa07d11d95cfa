"""Endpoints for SCs, interties, dedicated rights and approved records."""

from datetime import date
from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal import markettime
from portal.accounts.roles import Right
from portal.api.base import DateField, Endpoint, Input, MegawattsField, ReadEndpoint
from portal.effects.api import EffectSerializer, preview_of
from portal.masterfile import kinds, models, operations, queries, reference


class CodesField(serializers.ListField):
    child = serializers.RegexField(r"^\S+$", max_length=100)


def _start_date() -> DateField:
    about = "The first trade date of these values. Without one, they are for all dates."
    return DateField(write_only=True, required=False, allow_null=True, help_text=about)


class ScSerializer(Input):
    code = serializers.CharField(max_length=100)
    name = serializers.CharField(max_length=200)
    pse_codes = CodesField(min_length=1)
    supplies_own_data = serializers.BooleanField(default=False)
    start_date = _start_date()


class IntertieSerializer(Input):
    code = serializers.CharField(max_length=100)
    tag_point = serializers.CharField(max_length=100)
    adjacent_bas = CodesField(min_length=1)
    zone = serializers.CharField(max_length=100)
    price_node = serializers.CharField(max_length=100)
    import_limit_mw = MegawattsField(allow_null=True, default=None)
    export_limit_mw = MegawattsField(allow_null=True, default=None)
    start_date = _start_date()


class ScPeriodSerializer(Input):
    first_date = DateField(allow_null=True, help_text="Null for all earlier dates.")
    last_date = DateField(allow_null=True)
    pse_codes = CodesField()


class IntertiePeriodSerializer(IntertieSerializer):
    code = start_date = None  # type: ignore[assignment]
    first_date = DateField(allow_null=True, help_text="Null for all earlier dates.")
    last_date = DateField(allow_null=True)


class Cancellation(Input):
    start_date = DateField(help_text="That of the change to take back.")


# What the endpoints of SCs and of interties share. They show each row with today's values.
class _Reference(ReadEndpoint):
    right = Right.SIGNED_IN
    rights = dict.fromkeys(["create", "update", "preview", "take_back"], Right.ADMINISTER)
    lookup_value_regex = r"[^/\x00]+"
    ordering = "code"
    period_class: type[Input]

    def get_object(self) -> Any:
        [row] = queries.as_on(markettime.trade_date(timezone.now()), [super().get_object()])
        return row

    def paginate_queryset(self, queryset: Any) -> Any:
        page = super().paginate_queryset(queryset) or []
        return queries.as_on(markettime.trade_date(timezone.now()), page)

    def create(self, request: Request) -> Response:
        values = self.body(self.get_serializer_class())
        reference.edit(self.get_queryset().model, actor=self.user, is_new=True, **values)
        return self.answer(values, status.HTTP_201_CREATED)

    def update(self, request: Request, pk: str) -> Response:
        """With a `start_date`, earlier days stay as they are. Without, it corrects all dates."""
        row = self.get_object()
        values = self.body(self.get_serializer_class()) | {"code": row.pk}
        reference.edit(type(row), actor=self.user, is_new=False, **values)
        return self.answer(values)

    @extend_schema(responses=EffectSerializer)
    @action(["post"], detail=True)
    def preview(self, request: Request, pk: str) -> Response:
        """What a PUT of this body would do to verdicts and settled days. Nothing is stored."""
        return preview_of(lambda: self.update(request, pk))

    @action(["get"], detail=True)
    def history(self, request: Request, pk: str) -> Response:
        """Its values on each run of trade dates."""
        row = self.get_object()
        timeline = queries.timelines(type(row))[row.pk]
        periods = []
        for dates, values in timeline.periods:
            first_date = None if dates.first == date.min else dates.first
            last_date = None if dates.last == date.max else dates.last
            periods.append({"first_date": first_date, "last_date": last_date, **values})
        return self.page_of(periods, self.period_class)

    @extend_schema(request=Cancellation)
    @action(["post"], detail=True, url_path="take-back")
    def take_back(self, request: Request, pk: str) -> Response:
        """Take back a dated change, so that the values before it run on."""
        row = self.get_object()
        reference.cancel_change(type(row), actor=self.user, code=row.pk, **self.body(Cancellation))
        return self.answer(self.get_object())


@extend_schema_view(history=extend_schema(responses=ScPeriodSerializer(many=True)))
class Scs(_Reference):
    """The SCs that you may see, with today's PSE codes."""

    serializer_class = ScSerializer
    period_class = ScPeriodSerializer
    queryset = models.SchedulingCoordinator.objects.none()

    def get_queryset(self) -> Any:
        return models.SchedulingCoordinator.objects.visible_to(self.user)


@extend_schema_view(history=extend_schema(responses=IntertiePeriodSerializer(many=True)))
class Interties(_Reference):
    """Every intertie, with today's values."""

    serializer_class = IntertieSerializer
    period_class = IntertiePeriodSerializer
    queryset = models.Intertie.objects.all()


class RightSerializer(serializers.ModelSerializer):
    class Meta:
        model = models.DedicatedRight
        fields = ["id", "por", "pod"]
        validators = []  # type: ignore[var-annotated]


class DedicatedRights(mixins.ListModelMixin, Endpoint):
    """Segments outside CAISO on which CISO may be the TSP."""

    right = Right.SIGNED_IN
    rights = dict.fromkeys(["create", "destroy", "preview", "preview_removal"], Right.ADMINISTER)
    serializer_class = RightSerializer
    queryset = models.DedicatedRight.objects.current()

    def create(self, request: Request) -> Response:
        values = self.body(RightSerializer)
        operations.add_right(actor=self.user, **values)
        return self.answer(self.get_queryset().get(**values), status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: str) -> Response:
        operations.remove_right(self.get_object(), actor=self.user)
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(responses=EffectSerializer)
    @action(["post"], detail=False)
    def preview(self, request: Request) -> Response:
        """What adding this right would do. Nothing is stored."""
        return preview_of(lambda: self.create(request))

    @extend_schema(request=None, responses=EffectSerializer)
    @action(["post"], detail=True, url_path="preview-removal")
    def preview_removal(self, request: Request, pk: str) -> Response:
        return preview_of(lambda: self.destroy(request, pk))


class RecordQuery(Input):
    on = DateField(default=None, help_text="Only those that cover this trade date.")
    sc = serializers.CharField(default="")
    text = serializers.CharField(default="", help_text="Part of the ID or the intertie.")


class _Records(ReadEndpoint):
    """Approved records. They change through requests."""

    right = Right.READ_REGISTRATIONS
    query_class = RecordQuery
    kind: kinds.RecordKind

    def get_queryset(self) -> Any:
        return queries.search(self.user, self.kind, **self.query())


def records_endpoint(kind: kinds.RecordKind) -> type[_Records]:
    """Make the endpoint of one kind of record. The API's schema shows its classes' names."""
    name = kind.model.__name__
    meta = type("Meta", (), {"model": kind.model, "fields": ["id", *kind.field_names]})
    serializer_members: dict[str, object] = {"Meta": meta}
    if kind is kinds.CRN:
        serializer_members["limit_mw"] = MegawattsField()
    serializer = type(f"{name}Serializer", (serializers.ModelSerializer,), serializer_members)
    members = {"kind": kind, "serializer_class": serializer, "queryset": kind.model.objects.none()}
    return type(f"{name}s", (_Records,), members)
