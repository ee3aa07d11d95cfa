"""The ``add_user`` command, which makes the first administrator and lets a user back in."""

import secrets
from typing import Any

from django.core.management.base import CommandError, CommandParser

from portal.accounts import operations
from portal.accounts.models import SignInPolicy, User
from portal.accounts.roles import Role
from portal.management.base import TielineCommand


class Command(TielineCommand):
    help = "Add a user and print a password. For an existing user, add SCs, a token or a password."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("email")
        parser.add_argument("--role", choices=Role.values, required=True)
        parser.add_argument("--sc", action="append", default=[], metavar="ID")
        parser.add_argument("--token", action="store_true", help="print an API token last")
        parser.add_argument(
            "--new-password",
            action="store_true",
            help="print a new password and stop requiring single sign-on of this user",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        email = options["email"].strip().lower()
        role, scs, wants_password = options["role"], options["sc"], options["new_password"]
        user = User.objects.filter(email=email).first()
        if user is None:
            user = self._add(email, role, scs, wants_password=wants_password)
        elif user.role != role:
            raise CommandError(f"{user} already has the role {user.role}. Change it in the portal.")
        else:
            user = self._update(user, scs, wants_password=wants_password)

        if not user.is_active:
            self.stderr.write("This user may not sign in. An administrator can allow it.")
        if user.lacks_an_sc:
            self.stderr.write("This user has no SC, and will see nothing. Add one with --sc.")
        if options["token"]:
            _, secret = operations.create_token(user, actor=None, name="Command line")
            self.stdout.write(secret)

    def _add(self, email: str, role: str, scs: list[str], *, wants_password: bool) -> User:
        if SignInPolicy.new_users_require_sso() and not wants_password:
            user = operations.add_user(actor=None, email=email, role=role, scs=scs)
            self.stdout.write(f"Added {user} as {role}, who must use single sign-on.")
            return user
        password = _new_password()
        user = operations.add_user(
            actor=None, email=email, role=role, scs=scs, password=password, requires_sso=False
        )
        self.stdout.write(f"Added {user} as {role}.\nPassword: {password}")
        return user

    def _update(self, user: User, scs: list[str], *, wants_password: bool) -> User:
        user = operations.change_user(user, actor=None, scs={*scs, *user.sc_codes})
        self.stdout.write(f"{user} already exists. SCs: {' '.join(user.sc_codes) or 'none'}")
        if wants_password:
            password = _new_password()
            operations.replace_password(user, actor=None, password=password)
            self.stdout.write(f"Password: {password}")
        return user


def _new_password() -> str:
    return secrets.token_urlsafe(15)
