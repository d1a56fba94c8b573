"""Connected components, ignoring direction, by union-find and hooking. connectivity.py has the method and its papers.

>>> pregel.run("components", [(2, 1), (2, 3), (4, 5)])["component"].tolist()
[1, 1, 1, 4, 4]
"""

from typing import Any

from pregel import Share, VertexId, VertexProgram

from .connectivity import describe_sizes, group_sizes, least_connected_ids


class Components(VertexProgram):
    """The connected components, ignoring direction, each named by its least id. Columns: id, component."""

    class State:
        component: VertexId = 0

    undirected = True

    def before_supersteps(self, share: Share) -> None:
        share.state["component"][:] = least_connected_ids(share)

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        return describe_sizes(share, group_sizes(share, share.state["component"]))
