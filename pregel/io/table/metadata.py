"""Reading what KONECT, SNAP and Graphalytics say about an edge list in its comments, or in a file beside it."""

import contextlib
import re
from pathlib import Path

from pregel.errors import printable
from pregel.io.context import ReadContext

_KONECT = re.compile(rb"\s*%[ \t]*(sym|asym|bip)(?:[ \t]+[a-z]+)*[ \t]*[\r\n]+(?:%[ \t]*([0-9]{1,18})[ \t]+[0-9])?")
_SNAP = re.compile(rb"^# Nodes: *[0-9]+\s+Edges: *([0-9]{1,18})", re.M)


def read_metadata(ctx: ReadContext) -> tuple[int | None, bool]:
    """Collective: the number of edges claimed, if any, and whether the graph is bipartite. Logs any direction."""
    if konect := _KONECT.match(ctx.head.text):
        kind = konect[1].decode()
        ctx.describe(directed=kind == "asym", direction_from=f"KONECT's mark {kind}")
        if bipartite := kind == "bip" and ctx.spec.comments is None and ctx.spec.bipartite is None:
            ctx.warn(
                "{place} is bipartite and numbers each side from 1, so its vertices are named L1, L2, ... and "
                "R1, R2, ... To read both columns as one set of ids, set input.bipartite: false; if not, true."
            )
        return int(konect[2]) if konect[2] else None, bipartite
    if ctx.head.suffix == ".e":
        properties = Path(ctx.head.file.path)
        properties = properties.with_name(re.sub(r"(?i)\.e(\.\w+)?$", "", properties.name) + ".properties")
        directed = ctx.comm.broadcast(_graphalytics_direction(properties) if ctx.comm.rank == 0 else None)
        if directed is not None:
            ctx.describe(directed=directed, direction_from=printable(properties.name))
    snap = _SNAP.search(ctx.head.text[:4096])
    return int(snap[1]) if snap else None, False


def _graphalytics_direction(properties: Path) -> bool | None:
    with contextlib.suppress(OSError), properties.open("rb") as file:
        if found := re.search(rb"^graph\.\S+\.directed\s*=\s*(true|false)", file.read(1 << 16), re.M):
            return found[1] == b"true"
    return None
