"""Every address. The packages above the portal are included by name."""

from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from portal.accounts import views as accounts
from portal.audit import views as audit
from portal.feeds import views as feeds
from portal.jobs import views as jobs
from portal.masterfile import reference_views as reference
from portal.masterfile import views as masterfile
from portal.masterfile.limits import views as limits
from portal.notices import views as notices
from portal.registrations import views as registrations
from portal.search import views as search
from portal.web import views

manage = [
    path("users/", accounts.users, name="users"),
    path("users/invite/", accounts.invite, name="invite"),
    path("users/require-totp/", accounts.require_totp, name="require_totp"),
    path("users/<int:pk>/", accounts.user, name="user"),
    path("users/<int:pk>/invite/", accounts.reinvite, name="reinvite"),
    path("users/<int:pk>/reset-totp/", accounts.reset_totp, name="reset_totp"),
    path("scs/", reference.scs, name="scs"),
    path("scs/edit/", reference.sc, name="sc"),
    path("interties/", reference.interties, name="interties"),
    path("interties/edit/", reference.intertie, name="intertie"),
    path("limits/", limits.hourly_limits, name="limits"),
    path("rights/", reference.rights, name="rights"),
    path("rights/<int:pk>/remove/", reference.remove_right, name="remove_right"),
    path("holidays/", registrations.holidays, name="holidays"),
    path("feeds/", feeds.feeds, name="feeds"),
    path("feeds/<int:pk>/remove/", feeds.remove, name="remove_feed"),
    path("channels/", notices.list_channels, name="channels"),
    path("channels/<int:pk>/test/", notices.try_channel, name="try_channel"),
    path("channels/<int:pk>/remove/", notices.remove_channel, name="remove_channel"),
    path("jobs/", jobs.jobs, name="jobs"),
    path("audit/", audit.log, name="audit"),
]

urlpatterns = [
    path("", views.home, name="home"),
    path("healthz", views.healthz, name="healthz"),
    path("readyz", views.readyz, name="readyz"),
    path("accounts/", include("portal.accounts.urls")),
    path("account/", accounts.account, name="account"),
    path("account/tokens/<int:pk>/revoke/", accounts.revoke_token, name="revoke_token"),
    path("notices/", notices.notices, name="notices"),
    path("notices/read/", notices.mark_read, name="mark_read"),
    path("search/", search.results, name="search"),
    path("master-file/", masterfile.master_file, name="master_file"),
    path("manage/", include((manage, "manage"))),
    path("imports/", include("portal.imports.urls")),
    path("", include("portal.registrations.urls")),
    path("", include("tagging.urls")),
    path("", include("settlements.urls")),
    path("api/v1/", include("portal.api.urls")),
    path("api/v1/", include("tagging.api.urls")),
    path("api/v1/", include("settlements.api.urls")),
    path("api/schema/", SpectacularAPIView.as_view(), name="schema"),
    path(
        "api/docs/",
        SpectacularSwaggerSplitView.as_view(template_name="portal/api.html"),
        name="api_docs",
    ),
]
