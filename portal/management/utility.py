"""Django's way of finding and running a command, in Tieline's own words."""

import sys

from django.conf import settings
from django.core.management import BaseCommand, ManagementUtility, get_commands

from portal import usage

# They keep working, but would outnumber a command's own options in its help.
_DJANGO_OPTIONS = {
    "--force-color",
    "--no-color",
    "--pythonpath",
    "--settings",
    "--traceback",
    "--verbosity",
    "--version",
}


class Utility(ManagementUtility):
    def fetch_command(self, subcommand: str) -> BaseCommand:
        if subcommand not in get_commands():
            settings.INSTALLED_APPS  # noqa: B018 - if broken settings hid the command, this says so.
            sys.exit(usage.unknown_command(self.prog_name, subcommand, known=get_commands()))
        command = super().fetch_command(subcommand)
        command.get_version = usage.version  # type: ignore[method-assign]
        if subcommand in usage.COMMANDS:
            command.suppressed_base_arguments = _DJANGO_OPTIONS
        return command
