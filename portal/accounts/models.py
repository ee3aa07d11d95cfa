from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.db import models

from portal.accounts.roles import MARKET_WIDE, RIGHTS, Right, Role


class User(AbstractBaseUser):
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

    objects = BaseUserManager["User"]()

    USERNAME_FIELD = EMAIL_FIELD = "email"

    class Meta:
        ordering = ["email"]

    def may(self, right: Right) -> bool:
        return right in RIGHTS[self.role]

    @property
    def sees_every_sc(self) -> bool:
        return self.role in MARKET_WIDE

    @property
    def is_admin(self) -> bool:
        return self.may(Right.ADMINISTER)
