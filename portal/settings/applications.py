"""What is installed, and how it plugs into the portal."""

from portal.settings import reading
from portal.settings.accounts import ACCOUNT_APPS
from portal.settings.environment import DEMO, env

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "csp",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "portal",
    "portal.accounts",
    "portal.audit",
    "portal.feeds",
    "portal.imports",
    "portal.jobs",
    "portal.masterfile",
    "portal.notices",
    "portal.registrations",
    "portal.revisions",
    "tagging",
    "settlements",
    *ACCOUNT_APPS,
]

# The portal knows the packages above it by name only. File kinds are listed in loading order.
TIELINE_FILE_KINDS = [
    "portal.masterfile.loaders.SCS",
    "portal.masterfile.loaders.INTERTIES",
    "portal.masterfile.loaders.DEDICATED_RIGHTS",
    "portal.masterfile.loaders.RESOURCES",
    "portal.masterfile.loaders.CRNS",
    "portal.masterfile.loaders.CISOSYS_POINTS",
    "portal.masterfile.loaders.ALTERNATES",
    "portal.registrations.loaders.RESOURCES",
    "portal.registrations.loaders.CRNS",
    "portal.registrations.loaders.CISOSYS_POINTS",
    "portal.registrations.loaders.ALTERNATES",
    "tagging.loaders.awards.AWARDS",
    "tagging.loaders.ads.ADS_BATCHES",
    "tagging.loaders.tags.TAGS",
    "tagging.loaders.tag_changes.TAG_CHANGES",
    "settlements.loaders.prices.PRICES",
    "settlements.loaders.prices.HOURLY_PRICES",
    "settlements.loaders.demand.DEMAND",
    "settlements.loaders.bills.BILLS",
    "portal.masterfile.limits.loaders.HOURLY_LIMITS",
]
TIELINE_FINDERS = [
    "tagging.search.market_ids.MARKET_IDS",
    "tagging.search.tags.TAGS",
    "portal.masterfile.search.CRNS",
    "portal.registrations.search.REQUESTS",
]
TIELINE_WATCHERS = ["portal.imports.inbox.watcher.Inbox", "settlements.watching.Warner"]
if DEMO:
    TIELINE_WATCHERS.append("settlements.demo.feed.DemoFeed")
TIELINE_ESTIMATOR = "settlements.queries.risk.estimator"
TIELINE_SETTLED_DAYS = "settlements.queries.effects.SettledDays"
TIELINE_DEMO_BUILDER = "settlements.demo.build.build"

OASIS_URL = env.str("TIELINE_OASIS_URL", "")
OASIS_NIGHTLY = env.bool("TIELINE_OASIS_NIGHTLY", False)
OASIS_PAUSE = reading.seconds("TIELINE_OASIS_PAUSE", 6)
