"""XML that keeps a text's carriage returns, and the blanks at its ends. Django's own loses both."""

from xml.dom.minidom import Element

from django.conf import settings
from django.core.serializers import xml_serializer
from django.core.serializers.base import DeserializedObject
from django.utils.xmlutils import SimplerXMLGenerator


class _Generator(SimplerXMLGenerator):
    def characters(self, content: str) -> None:
        """A parser reads a bare carriage return as a newline, so it is written as a reference."""
        first, *others = content.split("\r")
        super().characters(first)
        for text in others:
            self.ignorableWhitespace("&#13;")  # Unlike ``characters``, this escapes nothing.
            super().characters(text)


class Serializer(xml_serializer.Serializer):
    def start_serialization(self) -> None:
        encoding = self.options.get("encoding", settings.DEFAULT_CHARSET)
        self.xml = _Generator(self.stream, encoding)  # type: ignore[arg-type]
        self.xml.startDocument()
        self.xml.startElement("django-objects", {"version": "1.0"})


class Deserializer(xml_serializer.Deserializer):
    def _handle_object(self, node: Element) -> DeserializedObject:
        row: DeserializedObject = super()._handle_object(node)  # type: ignore[misc]
        for field in node.getElementsByTagName("field"):
            is_text = field.getAttribute("type") in ("CharField", "TextField")
            if is_text and not field.getElementsByTagName("None"):
                setattr(row.object, field.getAttribute("name"), xml_serializer.getInnerText(field))
        return row
