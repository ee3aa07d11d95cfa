"""The routes of the portal's endpoints. This is wiring, so only ``portal.urls`` imports it."""

from rest_framework.routers import SimpleRouter

from portal.accounts import api as accounts
from portal.api.base import Endpoint
from portal.audit import api as audit
from portal.feeds import api as feeds
from portal.imports import api as imports
from portal.jobs import api as jobs
from portal.masterfile import api as masterfile
from portal.masterfile import kinds
from portal.masterfile.limits import api as limits
from portal.notices import api as notices
from portal.registrations import api as registrations
from portal.search import api as search

ENDPOINTS: dict[str, type[Endpoint]] = {
    "me": accounts.Me,
    "search": search.Search,
    "users": accounts.Users,
    "tokens": accounts.Tokens,
    "notices": notices.Notices,
    "channels": notices.Channels,
    "feeds": feeds.Feeds,
    "feed-expectations": feeds.Expectations,
    "audit": audit.AuditLog,
    "jobs": jobs.Jobs,
    "scs": masterfile.Scs,
    "interties": masterfile.Interties,
    "hourly-limits": limits.HourlyLimits,
    "dedicated-rights": masterfile.DedicatedRights,
    "resources": masterfile.records_endpoint(kinds.RESOURCE),
    "crns": masterfile.records_endpoint(kinds.CRN),
    "cisosys-points": masterfile.records_endpoint(kinds.CISOSYS),
    "alternate-interties": masterfile.records_endpoint(kinds.ALTERNATE),
    "requests": registrations.Requests,
    "notice": registrations.NoticePeriod,
    "holidays": registrations.Holidays,
    "imports": imports.Imports,
    "import-bundles": imports.Bundles,
    "import-settings": imports.ImportSettings,
    "file-kinds": imports.FileKinds,
}

router = SimpleRouter()
for prefix, endpoint in ENDPOINTS.items():
    router.register(prefix, endpoint, basename=f"api-{prefix}")

urlpatterns = router.urls
