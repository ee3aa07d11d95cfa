from django.urls import path

from portal.imports import views

app_name = "imports"
urlpatterns = [
    path("", views.uploads, name="list"),
    path("templates/<slug:kind>/", views.template, name="template"),
    path("<int:pk>/", views.detail, name="detail"),
    path("<int:pk>/original/", views.original, name="original"),
    path("<int:pk>/map/<slug:kind>/", views.map_headers, name="map"),
]
