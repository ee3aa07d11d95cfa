from typing import Any

from rest_framework import mixins, serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import DateField, Endpoint, Input, MegawattsField, ReadEndpoint
from portal.masterfile import kinds, models, operations, queries


class CodesField(serializers.ListField):
    child = serializers.RegexField(r"^\S+$", max_length=100)


class ScSerializer(Input):
    code = serializers.CharField(max_length=100)
    name = serializers.CharField(max_length=200)
    pse_codes = CodesField(min_length=1)
    supplies_own_data = serializers.BooleanField(default=False)


class IntertieSerializer(Input):
    code = serializers.CharField(max_length=100)
    tag_point = serializers.CharField(max_length=100)
    adjacent_bas = CodesField(min_length=1)
    zone = serializers.CharField(max_length=100)
    price_node = serializers.CharField(max_length=100)
    import_limit_mw = MegawattsField(allow_null=True, default=None)
    export_limit_mw = MegawattsField(allow_null=True, default=None)


class _Reference(ReadEndpoint):
    right = Right.SIGNED_IN
    rights = dict.fromkeys(["create", "update"], Right.ADMINISTER)
    lookup_value_regex = r"[^/\x00]+"
    ordering = "code"

    def create(self, request: Request) -> Response:
        values = self.body(self.get_serializer_class())
        operations.edit(self.get_queryset().model, actor=self.user, is_new=True, **values)
        return self.answer(values, status.HTTP_201_CREATED)

    def update(self, request: Request, pk: str) -> Response:
        row = self.get_object()
        values = self.body(self.get_serializer_class()) | {"code": row.pk}
        operations.edit(type(row), actor=self.user, is_new=False, **values)
        return self.answer(values)


class Scs(_Reference):
    """The SCs that you may see."""

    serializer_class = ScSerializer
    queryset = models.SchedulingCoordinator.objects.none()

    def get_queryset(self) -> Any:
        return models.SchedulingCoordinator.objects.visible_to(self.user)


class Interties(_Reference):
    """Every intertie."""

    serializer_class = IntertieSerializer
    queryset = models.Intertie.objects.all()


class RightSerializer(serializers.ModelSerializer):
    class Meta:
        model = models.DedicatedRight
        fields = ["id", "por", "pod"]
        validators = []  # type: ignore[var-annotated]


class DedicatedRights(mixins.ListModelMixin, Endpoint):
    """Segments outside CAISO on which CISO may be the TSP."""

    right = Right.SIGNED_IN
    rights = dict.fromkeys(["create", "destroy"], Right.ADMINISTER)
    serializer_class = RightSerializer
    queryset = models.DedicatedRight.objects.current()

    def create(self, request: Request) -> Response:
        values = self.body(RightSerializer)
        operations.add_right(actor=self.user, **values)
        return self.answer(self.get_queryset().get(**values), status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: str) -> Response:
        operations.remove_right(self.get_object(), actor=self.user)
        return Response(status=status.HTTP_204_NO_CONTENT)


class RecordQuery(Input):
    on = DateField(default=None, help_text="Only those that cover this trade date.")
    sc = serializers.CharField(default="")
    text = serializers.CharField(default="", help_text="Part of the ID or the intertie.")


class _Records(ReadEndpoint):
    """Approved records. They change through requests."""

    right = Right.READ_REGISTRATIONS
    query_class = RecordQuery
    kind: kinds.Kind

    def get_queryset(self) -> Any:
        return queries.search(self.user, self.kind, **self.query())


def records_endpoint(kind: kinds.Kind) -> type[_Records]:
    name = kind.model.__name__
    meta = type("Meta", (), {"model": kind.model, "fields": ["id", *kind.field_names]})
    declared = {"limit_mw": MegawattsField()} if kind is kinds.CRN else {}
    serializer = type(
        f"{name}Serializer", (serializers.ModelSerializer,), {"Meta": meta, **declared}
    )
    members = {"kind": kind, "serializer_class": serializer, "queryset": kind.model.objects.none()}
    return type(f"{name}s", (_Records,), members)
