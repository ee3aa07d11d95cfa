"""Endpoints for sending files, and for the settings and templates that go with them."""

from typing import Any

from django.http import Http404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input, ReadEndpoint
from portal.api.plumbing import ExactJsonParser
from portal.effects.api import EffectSerializer
from portal.files.options import ROW_MINUTES, Numbering, Options
from portal.imports import kinds, operations, queries, saved, templates
from portal.imports.bundles import Bundle, bundle_for
from portal.imports.models import SavedSettings, Upload
from portal.web import downloads


class UploadSerializer(serializers.ModelSerializer):
    rows_read = serializers.SerializerMethodField()
    effect = EffectSerializer(source="on_settled_days", allow_null=True)

    class Meta:
        model = Upload
        exclude = [
            "stored_as",
            "job",
            "sender",
            "signature",
            "kinds",
            "attempts",
            "sender_scs",
            "revisions",
        ]

    def get_rows_read(self, upload: Upload) -> int:
        return queries.rows_read(upload) if upload.is_busy else 0


class OptionsInput(Input):
    """What a file lacks or leaves open."""

    kind = serializers.CharField(default="", allow_blank=True)
    values = serializers.DictField(
        child=serializers.CharField(max_length=200),
        default=dict,
        help_text="By column, the value for rows that give none: `sc` or `bid_option`, say. "
        "`market` says whose MW a column such as MW holds.",
    )
    columns = serializers.DictField(
        child=serializers.CharField(allow_blank=True, max_length=100),
        default=dict,
        help_text="From a header to a column's name. A blank ignores the header.",
    )
    hours = serializers.ChoiceField(list(map(str, Numbering)), default="", allow_blank=True)
    zone = serializers.CharField(default="", allow_blank=True, max_length=100)
    minutes = serializers.ChoiceField([0, *ROW_MINUTES], default=0)


class NewUpload(Input):
    file = serializers.FileField()
    sc = serializers.CharField(
        default="", help_text="Whose remembered headers and saved settings to use."
    )
    using = serializers.CharField(default="", help_text="The name of saved settings.")
    options = serializers.JSONField(
        default=dict, help_text="As JSON text: the `options` of `imports/{id}/settings/`."
    )

    def validate_options(self, given: Any) -> Options:
        parsed = OptionsInput(data=given)
        parsed.is_valid(raise_exception=True)
        return Options(**parsed.validated_data)


class UploadSettings(Input):
    options = OptionsInput(default=dict)
    using = serializers.CharField(default="", help_text="Saved settings, under these options.")
    save_as = serializers.CharField(default="", help_text="A name to save them all under.")


class HeaderMapping(Input):
    kind = serializers.CharField()
    columns = serializers.DictField(
        child=serializers.CharField(allow_blank=True),
        help_text="From each header to a column's name. A blank ignores the header.",
    )


class Imports(ReadEndpoint):
    """Send a file, poll until it is `ready` or `refused`, confirm it, and poll until `loaded`."""

    right = Right.IMPORT_FILES
    serializer_class = UploadSerializer
    parser_classes = [MultiPartParser, ExactJsonParser]
    queryset = Upload.objects.none()

    def get_queryset(self) -> Any:
        return Upload.objects.visible_to(self.user)

    @extend_schema(request={"multipart/form-data": NewUpload}, responses={202: UploadSerializer})
    def create(self, request: Request) -> Response:
        if len(request.FILES.getlist("file")) > 1:
            raise serializers.ValidationError({"file": "Send several files to `import-bundles/`."})
        upload = operations.receive(actor=self.user, **self.body(NewUpload))
        return self.answer(upload, status.HTTP_202_ACCEPTED)

    @extend_schema(request=None, responses={202: UploadSerializer})
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: str) -> Response:
        upload = self.get_object()
        operations.confirm(upload, actor=self.user)
        return self.answer(upload, status.HTTP_202_ACCEPTED)

    @extend_schema(request={"application/json": HeaderMapping}, responses={202: UploadSerializer})
    @action(["post"], detail=True)
    def map(self, request: Request, pk: str) -> Response:
        upload = self.get_object()
        operations.map_headers(upload, actor=self.user, **self.body(HeaderMapping))
        return self.answer(upload, status.HTTP_202_ACCEPTED)

    @extend_schema(request={"application/json": UploadSettings}, responses={202: UploadSerializer})
    @action(["post"], detail=True, url_path="settings")
    def set_options(self, request: Request, pk: str) -> Response:
        """Replace what is said of the file, and check it again."""
        upload = self.get_object()
        values = self.body(UploadSettings)
        options = Options(**values.pop("options"))
        operations.set_options(upload, options, actor=self.user, **values)
        return self.answer(upload, status.HTTP_202_ACCEPTED)

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def original(self, request: Request, pk: str) -> Any:
        return downloads.original(self.get_object())


class NewBundle(NewUpload):
    file = serializers.ListField(child=serializers.FileField(allow_empty_file=True), min_length=2)  # type: ignore[assignment]


class BundleSerializer(Input):
    id = serializers.IntegerField(source="number")
    state = serializers.ChoiceField(Upload.State.values)
    uploads = UploadSerializer(many=True, source="in_loading_order")


class Bundles(Endpoint):
    """Several files, sent as `file` more than once. They load in the order that they need.

    Poll until it is `ready` or `refused`, confirm it, and poll until it is `loaded`. A file that is
    refused holds up no other.
    """

    right = Right.IMPORT_FILES
    serializer_class = BundleSerializer
    parser_classes = [MultiPartParser, ExactJsonParser]
    queryset = Upload.objects.none()

    @extend_schema(request={"multipart/form-data": NewBundle}, responses={202: BundleSerializer})
    def create(self, request: Request) -> Response:
        values = self.body(NewBundle)
        uploads = operations.receive_together(actor=self.user, files=values.pop("file"), **values)
        return self.answer(Bundle(uploads[0].pk, uploads), status.HTTP_202_ACCEPTED)

    def retrieve(self, request: Request, pk: str) -> Response:
        return self.answer(self._bundle(pk))

    @extend_schema(request=None, responses={202: BundleSerializer})
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: str) -> Response:
        bundle = self._bundle(pk)
        operations.confirm_bundle(bundle, actor=self.user)
        return self.answer(bundle, status.HTTP_202_ACCEPTED)

    def _bundle(self, pk: str) -> Bundle:
        if (bundle := bundle_for(self.user, int(pk))) is None:
            raise Http404
        return bundle


class SavedSettingsSerializer(Input):
    id = serializers.IntegerField(read_only=True)
    sc = serializers.CharField(default="", allow_blank=True, help_text="Blank: administrators'.")
    name = serializers.CharField()
    options = OptionsInput(source="value")


class ImportSettings(mixins.ListModelMixin, Endpoint):
    """Settings that are saved for later files. Saving under a name in use replaces them."""

    right = Right.IMPORT_FILES
    serializer_class = SavedSettingsSerializer
    queryset = SavedSettings.objects.none()

    def get_queryset(self) -> Any:
        return SavedSettings.objects.visible_to(self.user)

    def create(self, request: Request) -> Response:
        values = self.body(SavedSettingsSerializer)
        sc = operations.owner(self.user, values["sc"])
        row = saved.save(values["name"], Options(**values["value"]), sc=sc, actor=self.user)
        return self.answer(row, status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: str) -> Response:
        saved.remove(self.get_object(), actor=self.user)
        return Response(status=status.HTTP_204_NO_CONTENT)


class ColumnSerializer(Input):
    column = serializers.CharField()
    needed = serializers.CharField()
    holds = serializers.CharField()
    other_names = serializers.CharField()


class FileKindSerializer(Input):
    slug = serializers.CharField()
    name = serializers.CharField()
    example = serializers.ListField(child=serializers.DictField(), help_text="Its template's rows.")
    about = serializers.CharField()
    columns = serializers.SerializerMethodField()

    @extend_schema_field(ColumnSerializer(many=True))
    def get_columns(self, kind: kinds.FileKind) -> Any:
        return ColumnSerializer(templates.columns(kind), many=True).data


class FileKinds(Endpoint):
    """The kinds of file that you may load."""

    right = Right.IMPORT_FILES
    serializer_class = FileKindSerializer

    def list(self, request: Request) -> Response:
        return self.page_of(kinds.kinds_for(self.user))
