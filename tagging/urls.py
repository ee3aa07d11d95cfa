from django.urls import path

from tagging.views import awards, dispatch, editing, matches, rechecks, tags

app_name = "tagging"
urlpatterns = [
    path("tags/", tags.index, name="tags"),
    path("tags/rules/", tags.rules, name="rules"),
    path("tags/new/", editing.new, name="new"),
    path("tags/<int:pk>/", tags.detail, name="tag"),
    path("tags/<int:pk>/copy/", editing.copy, name="copy"),
    path("tags/<int:pk>/correct/", editing.correct, name="correct"),
    path("tags/<int:pk>/adjust/", editing.adjust, name="adjust"),
    path("tags/<int:pk>/actuals/", editing.actuals, name="actuals"),
    path("tags/<int:pk>/withdraw/", editing.withdraw, name="withdraw"),
    path("tags/<int:pk>/direct/", dispatch.direct, name="direct"),
    path("manage/rule-book/", rechecks.recheck, name="recheck"),
    path("awards/", awards.index, name="awards"),
    path("awards/<int:pk>/", awards.detail, name="award"),
    path("matches/", matches.grid, name="matches"),
    path("matches/intervals/", matches.detail, name="match"),
    path("reviews/", dispatch.reviews, name="reviews"),
    path("reviews/<int:pk>/", dispatch.review, name="review"),
    path("interties/", dispatch.overview, name="interties"),
    path("interties/hour/", dispatch.intertie, name="intertie"),
]
