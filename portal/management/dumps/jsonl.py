"""JSON Lines with microseconds. Django's own cuts times to milliseconds."""

from django.core.serializers import jsonl

from portal.management.dumps.json import ExactEncoder

Deserializer = jsonl.Deserializer


class Serializer(jsonl.Serializer):
    def start_serialization(self) -> None:
        self.options.setdefault("cls", ExactEncoder)
        super().start_serialization()
