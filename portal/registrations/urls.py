"""The addresses of requests and of the queue of approvals."""

from django.urls import path

from portal.registrations import views
from portal.registrations.proposals import RequestAction

app_name = "requests"
urlpatterns = [
    path("requests/", views.requests, name="list"),
    path("requests/notice/", views.notice, name="notice"),
    path("requests/new/<slug:kind>/", views.new, name="new"),
    path(
        "requests/change/<slug:kind>/<int:pk>/",
        views.amend,
        {"action": RequestAction.CHANGE},
        name="change",
    ),
    path(
        "requests/retire/<slug:kind>/<int:pk>/",
        views.amend,
        {"action": RequestAction.RETIRE},
        name="retire",
    ),
    path("requests/<int:pk>/", views.detail, name="detail"),
    path("requests/<int:pk>/resubmit/", views.resubmit, name="resubmit"),
    path("approvals/", views.queue, name="queue"),
]
