"""The ``tieline`` command with its clock set, so that no test depends on today's date."""

import os
from datetime import datetime

import time_machine

from portal.cli import main

if __name__ == "__main__":
    time_machine.travel(datetime.fromisoformat(os.environ["CLOCK"])).start()
    main()
