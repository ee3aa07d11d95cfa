"""The ``tieline`` command with its clock set, so that no test depends on today's date."""

import os
import time
from datetime import datetime, timedelta

import time_machine

from portal.cli import main

if __name__ == "__main__":
    # All of an installation's processes share one clock, however late each starts.
    elapsed = timedelta(seconds=time.time() - float(os.environ["CLOCK_SET_AT"]))
    time_machine.travel(datetime.fromisoformat(os.environ["CLOCK"]) + elapsed).start()
    main()
