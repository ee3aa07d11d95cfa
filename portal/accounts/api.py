"""Endpoints for users and their API tokens."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from portal.accounts import operations
from portal.accounts.models import ApiToken, SignInPolicy, User
from portal.accounts.roles import Right
from portal.api.base import Endpoint, Input, InstantField, ReadEndpoint
from portal.notices import mail


class UserSerializer(serializers.ModelSerializer):
    scs = serializers.ListField(
        child=serializers.CharField(max_length=100), required=False, source="sc_codes"
    )

    class Meta:
        model = User
        fields = [
            "id",
            "email",
            "name",
            "role",
            "scs",
            "is_active",
            "requires_totp",
            "requires_sso",
        ]

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        values: dict[str, Any] = super().to_internal_value(data)
        if "sc_codes" in values:
            values["scs"] = values.pop("sc_codes")
        return values


class UserChangeSerializer(UserSerializer):
    class Meta(UserSerializer.Meta):
        read_only_fields = ["email"]


class InvitedUserSerializer(UserSerializer):
    invitation_link = serializers.SerializerMethodField(
        help_text="With no mail server, the link for you to pass on. Otherwise null."
    )
    warnings = serializers.SerializerMethodField()

    class Meta(UserSerializer.Meta):
        fields = [*UserSerializer.Meta.fields, "invitation_link", "warnings"]

    def get_invitation_link(self, user: User) -> str | None:
        return operations.link_to_hand_over(user)

    def get_warnings(self, user: User) -> list[str]:
        warnings = []
        if user.lacks_an_sc:
            warnings.append("This user has no SC, and will see nothing until `scs` has one.")
        if not user.is_active:
            warnings.append("This user may not sign in, so there is no invitation.")
        elif not mail.has_server():
            warnings.append("There is no mail server, so pass `invitation_link` on yourself.")
        return warnings


class SsoPolicySerializer(Input):
    requires_sso = serializers.BooleanField(help_text="It is set for every user, and for new ones.")


class Users(ReadEndpoint):
    """Users, their roles and their SCs. A new user is invited by e-mail."""

    right = Right.ADMINISTER
    serializer_class = UserSerializer
    queryset = User.objects.filter(is_person=True).prefetch_related("scs")

    @extend_schema(responses={201: InvitedUserSerializer})
    def create(self, request: Request) -> Response:
        user = operations.add_user(actor=self.user, **self.body(UserSerializer))
        return Response(InvitedUserSerializer(user).data, status.HTTP_201_CREATED)

    @extend_schema(request=UserChangeSerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        user = self.get_object()
        values = self.body(UserChangeSerializer, partial=True)
        return self.answer(operations.change_user(user, actor=self.user, **values))

    @extend_schema(request=None, responses=InvitedUserSerializer)
    @action(["post"], detail=True)
    def invite(self, request: Request, pk: str) -> Response:
        user = self.get_object()
        operations.invite(user, actor=self.user)
        return Response(InvitedUserSerializer(user).data)

    @extend_schema(request=None)
    @action(["post"], detail=True, url_path="reset-totp")
    def reset_totp(self, request: Request, pk: str) -> Response:
        user = self.get_object()
        operations.reset_totp(user, actor=self.user)
        return self.answer(user)

    @extend_schema(request=None, responses={204: None})
    @action(["post"], detail=False, url_path="require-totp")
    def require_totp(self, request: Request) -> Response:
        """Require an authenticator app of every present user."""
        operations.require_totp_of_everyone(actor=self.user)
        return Response(status=status.HTTP_204_NO_CONTENT)

    @action(
        ["get", "post"], detail=False, url_path="require-sso", serializer_class=SsoPolicySerializer
    )
    def require_sso(self, request: Request) -> Response:
        """Whether single sign-on is required of everyone."""
        if request.method == "POST":
            required = self.body(SsoPolicySerializer)["requires_sso"]
            operations.require_sso_of_everyone(actor=self.user, required=required)
        return self.answer({"requires_sso": SignInPolicy.new_users_require_sso()})


class Me(Endpoint):
    """The user whose token this is."""

    right = Right.SIGNED_IN
    serializer_class = UserSerializer
    is_singular = True

    def list(self, request: Request) -> Response:
        return self.answer(self.user)


class TokenSerializer(serializers.ModelSerializer):
    state = serializers.CharField(read_only=True)
    expires_at = InstantField(required=False, allow_null=True)

    class Meta:
        model = ApiToken
        fields = ["id", "name", "state", "created_at", "expires_at"]
        read_only_fields = ["created_at"]


class NewTokenSerializer(TokenSerializer):
    token = serializers.CharField(read_only=True, help_text="It is shown only this once.")

    class Meta(TokenSerializer.Meta):
        fields = [*TokenSerializer.Meta.fields, "token"]


class Tokens(mixins.ListModelMixin, Endpoint):
    """Your API tokens."""

    right = Right.SIGNED_IN
    serializer_class = TokenSerializer
    queryset = ApiToken.objects.none()

    def get_queryset(self) -> Any:
        return self.user.tokens.all()

    @extend_schema(responses={201: NewTokenSerializer})
    def create(self, request: Request) -> Response:
        values = self.body(TokenSerializer)
        parent = request.auth
        if isinstance(parent, ApiToken) and parent.expires_at:
            # A token that expires must not be able to make one that outlives it.
            asked_for = values.get("expires_at") or parent.expires_at
            values["expires_at"] = min(asked_for, parent.expires_at)
        token, secret = operations.create_token(self.user, actor=self.user, **values)
        return Response(TokenSerializer(token).data | {"token": secret}, status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: str) -> Response:
        operations.revoke_token(self.get_object(), actor=self.user)
        return Response(status=status.HTTP_204_NO_CONTENT)
