"""One rank's partition of a loaded graph, from which each program gets the view that it wants."""

import functools
from dataclasses import replace

import numpy as np

from pregel.comm import Communicator
from pregel.errors import PregelError
from pregel.graph.building.editing import as_block, survivors
from pregel.graph.building.placement import Placement
from pregel.graph.building.raw import RawGraph
from pregel.graph.building.routing import route
from pregel.graph.building.views import build_view
from pregel.graph.digest import digest_graph
from pregel.graph.edge_data import REPEAT
from pregel.graph.edge_list import EdgeBlock, EdgeList
from pregel.graph.ids.partitioners import Partitioner
from pregel.graph.local import LocalGraph, View


def distribute(
    comm: Communicator, edge_list: EdgeList, partitioner: Partitioner | None = None, keep_duplicates: bool = False
) -> "GraphPartition":
    """Collective: send each edge to the owners of its ends. Empties `edge_list.blocks` as it goes, to save memory."""
    with comm.together():
        return GraphPartition(comm, edge_list, Placement(comm, partitioner, edge_list), keep_duplicates)


class GraphPartition:
    """The vertices that this rank owns and every edge that touches them. `distribute` makes one."""

    def __init__(self, comm: Communicator, edge_list: EdgeList, placement: Placement, keep_duplicates: bool) -> None:
        raw = route(comm, edge_list, placement)
        self.comm = comm
        self.directed = edge_list.directed
        self.names = edge_list.names
        self.description = edge_list.description
        self.warnings = edge_list.warnings
        self.columns, self.data_fields = edge_list.columns, edge_list.data_fields
        self.keep_duplicates = keep_duplicates
        self.total_vertices = raw.total_vertices
        self._placement = placement
        self._raw: RawGraph | None = raw
        self._weighted = raw.weighted
        self._has_loops = raw.total_loops > 0
        self._views: dict[View, LocalGraph] = {}
        self._without_repeats: set[tuple[bool, bool]] = set()  # (undirected, loops) where merging found nothing
        self._digest: str | None = None

    @functools.cached_property
    def owned_ids(self) -> np.ndarray:
        """int64, ascending."""
        if self._raw is not None:
            return self._raw.ids[: self._raw.owned].copy()
        graph = next(iter(self._views.values()))
        return graph.ids[graph.by_id]

    def owners(self, ids: np.ndarray) -> np.ndarray:
        """The int32 rank that owns each id, or that would if it were a vertex."""
        return self._placement.owners(ids)

    def view(self, view: View, last: bool = False) -> LocalGraph:
        """Collective: the graph in this form. Views that come to the same thing share one LocalGraph.

        In an undirected view of a directed input, u -> v and v -> u are repeats of one edge. Where repeats are kept,
        each has its own weight and direction flag.

        `last` frees the raw edges on the way, which lowers the peak of memory. After it there can be no new view, no
        `edited`, no `edge_list`, and no first call of `digest`.
        """
        view = self._canonical(view)
        graph = next((graph for built, graph in self._views.items() if self._canonical(built) == view), None)
        if graph is None:
            raw = self._raw_graph()
            if last:
                self._raw = None
            graph, merged = build_view(self.comm, raw, view, consume=last)
            self.comm.barrier("keep a view")  # or a failure would leave it on some ranks, and the next run out of step
            self._views[view] = graph
            if view.simple and not (merged or graph.total_repeats):
                self._without_repeats.add((view.undirected, view.loops))
        if last:
            self._raw = None
        return graph

    def edited(
        self,
        removed_edges: EdgeBlock,
        removed_vertices: np.ndarray,
        added_vertices: np.ndarray,
        added_edges: EdgeBlock,
        both_ways: bool = False,
    ) -> "GraphPartition":
        """Collective: a new graph with every rank's requests applied, in the order of the arguments.

        An edge goes with its repeats, and with its reverse if the graph is undirected or `both_ways` is set. A vertex
        goes with its edges. Removing what is absent does nothing. An added edge creates the ends that are missing.
        Every vertex keeps its owner. A removed edge that has a REPEAT number goes alone, and an added edge has the
        defaults for the data that it lacks.
        """
        with self.comm.together():
            both_ways = both_ways or not self.directed
            raw = self._raw_graph()
            blocks, vertices = survivors(self.comm, raw, self._placement, removed_edges, removed_vertices, both_ways)
            blocks.append(added_edges)
            edge_list = self._with(blocks, np.concatenate([vertices, added_vertices.astype(np.int64)]))
            if REPEAT.key in added_edges.data and REPEAT not in edge_list.data_fields:  # as a checkpoint's edges may
                edge_list.data_fields += (REPEAT,)
            return GraphPartition(self.comm, edge_list, self._placement, self.keep_duplicates)

    def edge_list(self) -> EdgeList:
        """The owned vertices and the input edges that start at them, so each edge once over all ranks."""
        raw = self._raw_graph()
        return self._with([as_block(raw, raw.own_edges(chunk)) for chunk in raw.chunks], self.owned_ids)

    def digest(self) -> str:
        """Collective: a checksum of the graph that depends neither on the order of the input nor on the ranks."""
        if self._digest is None:
            self._digest = digest_graph(self.comm, self._raw_graph(), self.names, self.keep_duplicates)
        return self._digest

    def _with(self, blocks: list[EdgeBlock], vertices: np.ndarray) -> EdgeList:
        facts = self.description, self.warnings, self._raw_graph().data_fields, self.columns
        return EdgeList(blocks, self.directed, vertices, self.names, *facts)

    def _raw_graph(self) -> RawGraph:
        if self._raw is None:
            raise PregelError("this graph's input edges were freed when its last view was built; load it again")
        return self._raw

    def _canonical(self, view: View) -> View:
        """One form for all the views that give the same graph, as far as is known."""
        undirected = view.undirected or not self.directed
        loops = view.loops or not self._has_loops
        if view.data:
            return replace(view, undirected=undirected, loops=loops, weights=view.weights and "min", simple=False)
        simple = view.simple or not self.keep_duplicates
        no_repeats = (undirected, loops) in self._without_repeats
        weights = view.weights
        if weights is not None and (no_repeats or not simple):  # nothing merges, so the rules agree
            weights = "min"
        if weights != "sum" and not self._weighted:
            weights = None
        in_weights = view.in_weights and weights is not None and not undirected
        return View(undirected, loops, weights, view.directions, in_weights, simple or no_repeats)
