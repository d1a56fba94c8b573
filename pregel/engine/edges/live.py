"""The edges that a vertex still has. Removal only marks an edge; its row is compacted when it is next read."""

from pregel.compile.lowlevel.native import inlinable
from pregel.engine.edges.fields import GONE, EdgeFrame


@inlinable
def compact_row(f: EdgeFrame, slot: int) -> None:
    """Afterwards the first `live_degrees[slot]` entries of the row are the live ones, still in order of id."""
    start, end = f.offsets[slot], f.live_ends[slot]
    if end - start != f.live_degrees[slot]:
        kept = start
        for at in range(start, end):
            half_edge = f.live_edges[kept] = f.live_edges[at]
            f.live_targets[kept] = f.live_targets[at]
            kept += f.edge_status[half_edge] != GONE
        f.live_ends[slot] = kept


@inlinable
def mark_gone(f: EdgeFrame, slot: int, half_edge: int) -> None:
    if f.edge_status[half_edge] != GONE:
        f.edge_status[half_edge] = GONE
        f.live_degrees[slot] -= 1
