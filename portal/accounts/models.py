"""Users, the sign-in policy for new ones, and API tokens."""

import hashlib

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models
from django.utils import timezone

from portal.accounts.roles import MARKET_WIDE, RIGHTS, Right, Role


class User(AbstractBaseUser):
    """Someone who signs in. The role says what they may do, and the SCs whose data they see."""

    email = models.EmailField("e-mail", unique=True)
    name = models.CharField(max_length=150, blank=True)
    role = models.CharField(max_length=20, choices=Role)
    scs = models.ManyToManyField(
        "masterfile.SchedulingCoordinator",
        verbose_name="SCs",
        blank=True,
        related_name="users",
        help_text="The SCs that this user works for or, as a client representative, is assigned.",
    )
    is_active = models.BooleanField("may sign in", default=True)
    requires_totp = models.BooleanField("must use an authenticator app", default=False)
    requires_sso = models.BooleanField("must use single sign-on", default=False)
    is_person = models.BooleanField(
        default=True, help_text="False for an SC's inbox, which has a scheduler's rights to load."
    )
    generation = models.PositiveIntegerField(
        default=0, help_text="Raising it ends every session and every link to choose a password."
    )

    objects = BaseUserManager["User"]()

    USERNAME_FIELD = EMAIL_FIELD = "email"

    class Meta:
        ordering = ["email"]

    def has_usable_password(self) -> bool:
        return super().has_usable_password() and not self.requires_sso

    def check_password(self, raw_password: str) -> bool:
        """The hash comes first, so that the time taken does not tell who must use a provider."""
        return super().check_password(raw_password) and not self.requires_sso

    def _get_session_auth_hash(self, secret: str | None = None) -> str:
        """Django ends a session whose hash differs, so raising the generation ends them all.

        Generation 0 adds nothing, so that a session from before generations outlasts an upgrade.
        """
        usual: str = super()._get_session_auth_hash(secret)  # type: ignore[misc]
        return f"{usual}-{self.generation}" if self.generation else usual

    def may(self, right: Right) -> bool:
        return right in RIGHTS[self.role]

    @property
    def rights(self) -> set[Right]:
        return RIGHTS[self.role]

    @property
    def sc_codes(self) -> list[str]:
        """Its own or assigned SCs. A role that sees every SC has none."""
        return [sc.pk for sc in self.scs.all()]

    def visible_sc_codes(self) -> list[str]:
        """The codes of every SC whose data the user may see, in order."""
        scs = self.scs.model.objects.visible_to(self)
        return list(scs.values_list("code", flat=True))

    @property
    def sees_every_sc(self) -> bool:
        return self.role in MARKET_WIDE

    @property
    def lacks_an_sc(self) -> bool:
        """Whether the user has no SC to see. Such a user can sign in, but sees nothing."""
        return not (self.sees_every_sc or self.sc_codes)

    @property
    def is_admin(self) -> bool:
        return self.may(Right.ADMINISTER)


class SignInPolicy(models.Model):
    """What new users start with. It has one row, or none until an administrator sets it."""

    requires_sso = models.BooleanField(default=False)

    @classmethod
    def new_users_require_sso(cls) -> bool:
        return cls.objects.filter(requires_sso=True).exists()


class ApiToken(models.Model):
    """A user's key to the API. Only its hash is kept, so the token can be shown just once."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.name

    @property
    def state(self) -> str:
        if self.revoked_at:
            return "revoked"
        if self.expires_at and self.expires_at <= timezone.now():
            return "expired"
        return "active"


def token_digest(secret: str) -> str:
    """The hash under which a token is stored. A token is 256 random bits, so a fast one will do."""
    return hashlib.sha256(secret.encode()).hexdigest()
