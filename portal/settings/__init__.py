"""Settings, all from the environment. docs/running.md lists the variables."""

from portal.settings.accounts import *
from portal.settings.applications import *
from portal.settings.database import *
from portal.settings.environment import *
from portal.settings.jobs import *
from portal.settings.web import *
