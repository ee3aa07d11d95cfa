"""The addresses under ``/imports/``."""

from django.urls import path

from portal.imports import bundle_views, views

app_name = "imports"
urlpatterns = [
    path("", views.uploads, name="list"),
    path("templates/<slug:kind>/", views.template, name="template"),
    path("templates/<slug:kind>/columns/", views.explain_kind, name="columns"),
    path("settings/<int:pk>/remove/", views.remove_settings, name="remove-settings"),
    path("<int:pk>/settings/", views.settings, name="settings"),
    path("bundles/<int:number>/", bundle_views.bundle, name="bundle"),
    path("<int:pk>/", views.detail, name="detail"),
    path("<int:pk>/original/", views.original, name="original"),
    path("<int:pk>/map/<slug:kind>/", views.map_headers, name="map"),
]
