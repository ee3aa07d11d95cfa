"""How endpoints are described in the OpenAPI schema."""

from typing import Any

from drf_spectacular.openapi import AutoSchema


class Schema(AutoSchema):
    """Documents an endpoint's ``query_class`` and ``is_singular``."""

    def get_override_parameters(self) -> list[Any]:
        query = getattr(self.view, "query_class", None)
        return [query] if query and getattr(self.view, "action", "") == "list" else []

    def _is_list_view(self, serializer: Any = None) -> bool:
        is_singular = getattr(self.view, "is_singular", False)
        return not is_singular and bool(super()._is_list_view(serializer))
