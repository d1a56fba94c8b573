import gc
import os
import signal

from hypothesis import HealthCheck, settings
from support import ROOT

# Set as this file is imported, so that it holds for code compiled during collection, and for every subprocess.
os.environ["PREGEL_CACHE_DIR"] = str(ROOT / ".pregel_cache")

# Seeded, and without deadlines: the first example may have to compile.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=25, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure():
    gc.set_threshold(20_000, 10, 50)  # collections over Numba's many objects are much of the time spent compiling
    # A shell's background job ignores Ctrl-C, and the commands that the tests interrupt would inherit that.
    if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda *_: None)
