"""Where the console commands start. Importing this must not import NumPy."""

import functools
import importlib
import os


def _start(module: str) -> int:
    # OpenBLAS starts a thread for each core as NumPy loads. By default they spin for about a tenth of a second, on the
    # cores that the other ranks need. The value is a power of two, in cycles.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    return importlib.import_module(module).main()


pregel_run = functools.partial(_start, "pregel.job.cli.main")
txt2mpig = functools.partial(_start, "pregel.tools.txt2mpig")
genmpig = functools.partial(_start, "pregel.tools.genmpig")
bfs_coco = functools.partial(_start, "pregel.tools.bfs_coco")
