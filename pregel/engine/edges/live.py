"""The edges that a vertex still has. Removal only marks an edge; its row is squeezed when it is next read."""

from typing import Any

from pregel.compile.lowlevel.native import inlinable
from pregel.engine.frame.fields import GONE


@inlinable
def tidy(f: Any, slot: int) -> None:
    """Afterwards the first `live_degrees[slot]` entries of the row are the live ones, still in order of id."""
    start, end = f.offsets[slot], f.live_ends[slot]
    if end - start != f.live_degrees[slot]:
        kept = start
        for at in range(start, end):
            half = f.live[at]
            f.live[kept] = half
            f.live_targets[kept] = f.live_targets[at]
            kept += f.edge_status[half] != GONE
        f.live_ends[slot] = kept


@inlinable
def take_away(f: Any, slot: int, half: int) -> None:
    if f.edge_status[half] != GONE:
        f.edge_status[half] = GONE
        f.live_degrees[slot] -= 1
