"""The endpoint for jobs that are unfinished or have failed."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts.roles import Right
from portal.api.base import ReadEndpoint
from portal.jobs import operations
from portal.jobs.models import Job


class JobSerializer(serializers.ModelSerializer):
    class Meta:
        model = Job
        fields = ["id", "key", "state", "attempts", "error"]


class Jobs(ReadEndpoint):
    """Background jobs that are unfinished or have failed."""

    right = Right.ADMINISTER
    serializer_class = JobSerializer
    queryset = Job.objects.not_done()

    @extend_schema(request=None)
    @action(["post"], detail=True)
    def retry(self, request: Request, pk: str) -> Response:
        jobs = Job.objects.filter(pk=self.get_object().pk)
        operations.retry(jobs)
        return self.answer(jobs.get())
