from rest_framework.routers import SimpleRouter

from settlements.api import bills, charges, checklist, lines, runs, statements, trends

router = SimpleRouter()
for prefix, endpoint in {
    "charges": lines.Charges,
    "trends": trends.TrendsEndpoint,
    "declines": charges.Declines,
    "allocations": charges.Allocations,
    "month": charges.Month,
    "today": charges.Today,
    "statements": statements.Statements,
    "bill": bills.Bill,
    "differences": bills.Differences,
    "disputes": bills.Disputes,
    "checklist": checklist.ChecklistEndpoint,
    "runs": runs.Runs,
    "coverage": runs.Coverage,
    "prices": runs.Prices,
    "rule-sets": runs.RuleSets,
    "rules-in-force": runs.RulesInForce,
}.items():
    router.register(prefix, endpoint, basename=f"api-{prefix}")

urlpatterns = router.urls
