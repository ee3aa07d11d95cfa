from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input, ReadEndpoint
from portal.api.plumbing import Json
from portal.imports import kinds, operations, queries
from portal.imports.models import Upload
from portal.web import downloads


class UploadSerializer(serializers.ModelSerializer):
    rows_read = serializers.SerializerMethodField()

    class Meta:
        model = Upload
        exclude = ["stored_as", "job", "sender"]

    def get_rows_read(self, upload: Upload) -> int:
        return queries.rows_read(upload) if upload.is_busy else 0


class NewUpload(Input):
    file = serializers.FileField()
    sc = serializers.CharField(default="", help_text="Whose remembered headers to use.")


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
    parser_classes = [MultiPartParser, Json]
    queryset = Upload.objects.none()

    def get_queryset(self) -> Any:
        return Upload.objects.visible_to(self.user)

    @extend_schema(request={"multipart/form-data": NewUpload}, responses={202: UploadSerializer})
    def create(self, request: Request) -> Response:
        upload = operations.receive(actor=self.user, **self.body(NewUpload))
        return self.answer(upload, status.HTTP_202_ACCEPTED)

    @extend_schema(request=None, responses={202: UploadSerializer})
    @action(["post"], detail=True)
    def confirm(self, request: Request, pk: str) -> Response:
        operations.confirm(upload := self.get_object(), actor=self.user)
        return self.answer(upload, status.HTTP_202_ACCEPTED)

    @extend_schema(request={"application/json": HeaderMapping}, responses={202: UploadSerializer})
    @action(["post"], detail=True)
    def map(self, request: Request, pk: str) -> Response:
        upload = self.get_object()
        operations.map_headers(upload, actor=self.user, **self.body(HeaderMapping))
        return self.answer(upload, status.HTTP_202_ACCEPTED)

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(["get"], detail=True)
    def original(self, request: Request, pk: str) -> Any:
        return downloads.original(self.get_object())


class FileKindSerializer(Input):
    slug = serializers.CharField()
    name = serializers.CharField()
    example = serializers.ListField(child=serializers.DictField(), help_text="Its template's rows.")


class FileKinds(Endpoint):
    """The kinds of file that you may load."""

    right = Right.IMPORT_FILES
    serializer_class = FileKindSerializer

    def list(self, request: Request) -> Response:
        return self.page_of(kinds.kinds_for(self.user))
