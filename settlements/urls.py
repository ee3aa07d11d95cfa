"""The settlement pages. Those in ``_patterns`` have the ``settlements`` namespace."""

from django.urls import include, path

from settlements.views import (
    bills,
    checklist,
    lines,
    months,
    rules,
    runs,
    statements,
    today,
    trends,
)

_patterns = [
    path("charges/", months.month, name="month"),
    path("charges/day/", months.day, name="day"),
    path("charges/lines/", lines.lines, name="lines"),
    path("charges/trends/", trends.trends, name="trends"),
    path("charges/statements/<int:pk>/", statements.statement, name="statement"),
    path("charges/statements/<int:pk>/changes/", statements.changes, name="changes"),
    path("charges/ledgers/<int:pk>/", statements.ledger, name="ledger"),
    path("charges/ledgers/<int:pk>/<int:slot>/", statements.interval, name="interval"),
    path("bills/", bills.bills, name="bills"),
    path("runs/", runs.index, name="runs"),
    path("runs/<int:pk>/", runs.detail, name="run"),
    path("runs/imports/<int:pk>/", runs.settle_import, name="settle_import"),
    path("runs/coverage/", runs.coverage, name="coverage"),
    path("runs/prices/", runs.prices, name="prices"),
    path("runs/prices/<int:pk>/", runs.price, name="price"),
    path("manage/rules/", rules.index, name="rules"),
    path("manage/rules/<slug:formula>/", rules.add, name="add_rules"),
]

urlpatterns = [
    path("today/", today.today, name="today"),
    path("manage/start/", checklist.checklist, name="checklist"),
    path("manage/start/example/", checklist.example, name="example"),
    path("", include((_patterns, "settlements"))),
]
