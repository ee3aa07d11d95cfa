"""Responses that a browser saves as files."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Protocol

from django.http import FileResponse, Http404, HttpResponse, StreamingHttpResponse
from django.utils.text import slugify

from portal.files.export import Export, csv_chunks

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class Kept(Protocol):
    """A file that is kept on disk under another name than it came with, as an upload is."""

    @property
    def path(self) -> Path: ...

    @property
    def name(self) -> str: ...


def csv(name: str, export: Export) -> StreamingHttpResponse:
    return csv_text(name, csv_chunks(export))


def csv_text(name: str, chunks: Iterator[str]) -> StreamingHttpResponse:
    """Stream a CSV that is already text, with its header as the first chunk."""
    # Rows are read lazily, and may refuse what was asked, such as an unknown rule set. Once the
    # response has begun, that could only break the download, so the first rows are read now.
    header_and_first_rows = list(islice(chunks, 2))
    content = chain(header_and_first_rows, chunks)
    headers = _attachment(name, "csv")
    return StreamingHttpResponse(content, "text/csv; charset=utf-8", headers=headers)


def xlsx(name: str, content: bytes) -> HttpResponse:
    return HttpResponse(content, XLSX, headers=_attachment(name, "xlsx"))


def xml(name: str, text: str) -> HttpResponse:
    return HttpResponse(text, "application/xml; charset=utf-8", headers=_attachment(name, "xml"))


def original(file: Kept) -> FileResponse:
    if not file.path.exists():
        raise Http404
    content_type = "application/octet-stream"
    return FileResponse(
        file.path.open("rb"), as_attachment=True, filename=file.name, content_type=content_type
    )


def _attachment(name: str, extension: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{slugify(name)}.{extension}"'}
