"""Leaving for the provider, and coming back."""

import logging

from allauth.socialaccount.adapter import get_adapter
from allauth.socialaccount.providers.oauth2.views import OAuth2CallbackView
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from portal.accounts.sso.provider import Conversation, ProviderError

logger = logging.getLogger(__name__)


@login_not_required
def start(request: HttpRequest, provider_id: str) -> HttpResponse:
    """It answers with a page that moves on by itself, and not with a redirect.

    Chromium holds every redirect after a form to the content security policy, and a provider may
    pass the browser on to any origin.
    """
    _require_provider(provider_id)
    if request.method != "POST":
        return render(request, "account/sso_start.html")
    provider = get_adapter().get_provider(request, provider_id)
    provider.oauth2_adapter_class = Conversation
    try:
        leaving = provider.redirect_from_request(request)
    except ProviderError as error:
        return _failure(request, error)
    response = render(request, "account/sso_leaving.html", {"url": leaving.url})
    response["Refresh"] = f"0; url={leaving.url}"
    return response


@login_not_required
def callback(request: HttpRequest, provider_id: str) -> HttpResponse:
    _require_provider(provider_id)
    view = OAuth2CallbackView.adapter_view(Conversation(request, provider_id))
    try:
        response: HttpResponse = view(request)
    except ProviderError as error:
        return _failure(request, error)
    return response


def _require_provider(provider_id: str) -> None:
    if not settings.OIDC_URL or provider_id != "sso":
        raise Http404


def _failure(request: HttpRequest, error: ProviderError) -> HttpResponse:
    logger.warning("Single sign-on failed. %s (%s)", error, type(error.__cause__ or error).__name__)
    context = {"title": "Single sign-on is not working", "reason": str(error), "is_fault": True}
    return render(request, "account/sso_stopped.html", context, status=502)
