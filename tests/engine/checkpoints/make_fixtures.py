"""Writes the current format version's missing checkpoints. From tests/: python -m engine.checkpoints.make_fixtures

Those of a released version are never written again: they stand for the checkpoints that users have.
"""

import shutil
import tempfile
from pathlib import Path

from engine.checkpoints.ledger import PAYMENTS, Ledger
from engine.checkpoints.rewiring import Rewiring
from engine.checkpoints.saving import EDGES, alone, run, saved, superstep_of

from pregel.engine.checkpoints.manifest import VERSION

FIXTURES = Path(__file__).with_name("fixtures")
# Each job's program, and the superstep of its checkpoint.
JOBS = {
    "pagerank": ("pagerank", 3),
    "truss": ("truss", 4),
    "rewiring": (Rewiring(), 3),
    "ledger": (Ledger(), 3),
    "bfs-components-waves": ("bfs-components", 2),
    "bfs-components-census": ("bfs-components", 12),
    "bfs-components-search": ("bfs-components", 16),
    "strong-components": ("strong-components", 8),
    # Version 1 has these from before bfs-components had an election, and strong-components its priorities.
    "bfs-components": ("bfs-components", 2),
    "bfs-components-upcast": ("bfs-components", 10),
    "strong-components-colouring": ("strong-components", 8),
    "strong-components-claiming": ("strong-components", 11),
}

if __name__ == "__main__":
    for name, (program, superstep) in JOBS.items():
        if (FIXTURES / f"v{VERSION}" / name).exists():
            continue
        folder = Path(tempfile.mkdtemp())
        run(program, folder, PAYMENTS if name == "ledger" else EDGES, simulate=2)
        (checkpoint,) = (each for each in saved(folder) if superstep_of(each) == superstep)
        print(alone(checkpoint, FIXTURES / f"v{VERSION}" / name))
        shutil.rmtree(folder)
