from rest_framework.routers import SimpleRouter

from tagging.api import awards, dispatch, rechecks, tags

router = SimpleRouter()
router.register("tags", tags.Tags, basename="api-tags")
router.register("tag-rules", tags.Rules, basename="api-tag-rules")
router.register("rechecks", rechecks.Rechecks, basename="api-rechecks")
router.register("awards", awards.Awards, basename="api-awards")
router.register("matches", awards.Matches, basename="api-matches")
router.register("net-schedules", dispatch.NetSchedules, basename="api-net-schedules")
router.register("reviews", dispatch.Reviews, basename="api-reviews")
router.register("plan", dispatch.Plans, basename="api-plan")

urlpatterns = router.urls
