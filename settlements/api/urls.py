"""The routes of the settlement endpoints."""

from rest_framework.routers import SimpleRouter

from settlements.api import bills, charges, checklist, lines, runs, statements, trends

_ENDPOINTS = {
    "charges": lines.Charges,
    "trends": trends.TrendsEndpoint,
    "declines": charges.DeclinesViewSet,
    "allocations": charges.Allocations,
    "month": charges.Month,
    "today": charges.Today,
    "statements": statements.Statements,
    "bill": bills.BillViewSet,
    "differences": bills.Differences,
    "disputes": bills.Disputes,
    "checklist": checklist.ChecklistEndpoint,
    "runs": runs.Runs,
    "coverage": runs.CoverageViewSet,
    "prices": runs.PricesViewSet,
    "rule-sets": runs.RuleSets,
    "rules-in-force": runs.RulesInForce,
}

router = SimpleRouter()
for prefix, endpoint in _ENDPOINTS.items():
    router.register(prefix, endpoint, basename=f"api-{prefix}")

urlpatterns = router.urls
