"""Read a batch from CAISO's Automated Dispatch System (ADS), plain or in its SOAP reply.

The elements are those of the ADS API Specification 7.0.0. Later versions add more and change the
namespace, so elements are found by their local names and unknown ones are passed over.
"""

import base64
import binascii
import gzip
import io
import re
import zlib
from dataclasses import dataclass, field
from functools import partial
from xml.etree.ElementTree import Element

from portal.files import limits
from portal.files.errors import FileError
from portal.files.formats import Document, Xml, local_name

# These are the root elements that ADS sends.
_BATCH = "DispatchBatch"
_SOAP = "Envelope"
_HEADER_LIST = "APIDispatchResponse"

_GZIP_SIGNATURE = b"\x1f\x8b"


@dataclass
class Batch:
    """One run's instructions. The batch and each instruction hold their elements' text by name."""

    part: str
    uid: str = ""
    fields: dict[str, str] = field(default_factory=dict)
    instructions: list[dict[str, str]] = field(default_factory=list)


def is_ads(document: Document) -> bool:
    return isinstance(document, Xml) and document.root_name() in (_BATCH, _SOAP, _HEADER_LIST)


def read_batch(document: Xml) -> Batch:
    """Read the batch in a document, or raise ``FileError`` if it is another of ADS's replies."""
    _check_size(document)
    if document.root_name() == _SOAP:
        document = _unwrapped(document)
    if document.root_name() == _HEADER_LIST:
        raise _header_list_error()
    if document.root_name() != _BATCH:
        raise FileError(f"this SOAP reply holds a {document.root_name()[:60]!r}, not an ADS batch")

    batch = Batch(document.part)
    for name, element in document.elements():
        if name == "instruction":
            batch.instructions.append(_child_texts(element))
            element.clear()
        elif name == _BATCH:
            batch.fields = _child_texts(element)
            batch.uid = (element.get("batchUID") or batch.fields.get("batchUID", "")).strip()
    return batch


def _unwrapped(reply: Xml) -> Xml:
    """Return the document that a SOAP reply carries, either inline or packed in its result."""
    with reply.stream() as stream:
        # ADS nests a second XML declaration in this reply, so that it cannot be parsed at all.
        if re.search(r"getDispatchBatchesSinceUIDResponse|dispatchBatchList", stream.read(20_000)):
            raise _header_list_error()
    for name, element in reply.elements():
        if name == "faultstring":
            raise FileError(f"this is a SOAP fault, not a batch: {(element.text or '')[:300]!r}")
        if name == _BATCH:
            return _InlineBatch(reply.part, reply.open, reply.encoding)
        if name == "result":
            content = _decoded((element.text or "").strip())
            return Xml(reply.part, partial(io.BytesIO, content), "utf-8-sig")
    raise FileError("this SOAP reply has no result; expected ADS's getDispatchBatchResponse")


class _InlineBatch(Xml):
    """A batch that is written out in its reply, and not packed."""

    def root_name(self) -> str:
        return _BATCH


def _decoded(result: str) -> bytes:
    """A result is XML as text, or in base64, which may also be gzipped."""
    if result.startswith("<"):
        return result.encode()
    try:
        content = base64.b64decode("".join(result.split()), validate=True)
        if content.startswith(_GZIP_SIGNATURE):
            with gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
                # A few kilobytes can unpack to gigabytes, so no more is read than may be kept.
                content = packed.read(limits.ADS_BYTES + 1)
    except (binascii.Error, ValueError, OSError, EOFError, zlib.error) as error:
        raise FileError(f"its result is damaged; expected base64 of gzip: {error}") from error
    limits.check_size(len(content), limits.ADS_BYTES, "for an ADS batch once unpacked")
    if not content:
        raise FileError("this SOAP reply's result is empty")
    return content


def _check_size(document: Xml) -> None:
    with document.open() as stream:
        size = len(stream.read(limits.ADS_BYTES + 1))
    limits.check_size(size, limits.ADS_BYTES, "for an ADS batch")


def _child_texts(element: Element) -> dict[str, str]:
    return {local_name(child.tag): (child.text or "").strip() for child in element}


def _header_list_error() -> FileError:
    return FileError(
        "this is ADS's list of batch headers, which holds no instructions. "
        "Fetch each batch by its batchUID with getDispatchBatch, and load those"
    )
