"""`pregel-run`, except that the rank that is about to make the file SIGNAL_AT sends the signal SIGNAL.

SIGKILL goes to that rank. Any other goes to the launcher, whose process id is in the file `launcher`.
"""

import os
import signal
import sys
import time
from pathlib import Path

from pregel.job.cli.main import main


def watch(event, arguments):
    path = arguments[1] if event == "os.rename" else arguments[0] if event == "open" else ""
    if str(path).endswith(os.environ["SIGNAL_AT"]):
        if os.environ["SIGNAL"] == "SIGKILL":
            os.kill(os.getpid(), signal.SIGKILL)
        pass_through_launcher(signal.Signals[os.environ["SIGNAL"]])


def pass_through_launcher(number):
    """Waits until it has come back, so that the test knows in which superstep it did."""
    arrivals, handler, deadline = [], signal.getsignal(number), time.monotonic() + 20
    signal.signal(number, lambda *arguments: (handler(*arguments), arrivals.append(number)))
    os.kill(int(Path("launcher").read_text()), number)
    while not arrivals:
        assert time.monotonic() < deadline, "the launcher did not pass the signal on"
        time.sleep(0.01)


if __name__ == "__main__":
    sys.addaudithook(watch)
    sys.exit(main())
