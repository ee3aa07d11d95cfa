"""The search box's endpoint."""

from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input
from portal.search import queries


class SearchQuery(Input):
    q = serializers.CharField(default="", help_text="An ID, a part of one, or a request's number.")


class SearchLinkSerializer(Input):
    title = serializers.CharField()
    url = serializers.CharField()


class SearchHitSerializer(Input):
    name = serializers.CharField()
    sc = serializers.CharField()
    about = serializers.CharField()
    first_date = serializers.DateField()
    last_date = serializers.DateField(allow_null=True, help_text="Null if it has no end.")
    is_exact = serializers.BooleanField()
    url = serializers.CharField(help_text="The address of its page.")
    links = SearchLinkSerializer(many=True)


class SearchGroupSerializer(Input):
    kind = serializers.CharField(source="finder.slug")
    hits = SearchHitSerializer(many=True)
    has_more = serializers.BooleanField()


class SearchSerializer(Input):
    q = serializers.CharField(source="text", help_text="What was looked for.")
    groups = SearchGroupSerializer(many=True, help_text="One for each kind that you may read.")


class Search(Endpoint):
    """Tags, market IDs, CRNs and requests of any date, with exact matches first."""

    right = Right.SIGNED_IN
    serializer_class = SearchSerializer
    query_class = SearchQuery
    is_singular = True
    pagination_class = None

    def list(self, request: Request) -> Response:
        # The text is cleaned as the page's is, where a serializer would refuse a NUL or a blank.
        return self.answer(queries.search(self.user, request.query_params.get("q", "")))
