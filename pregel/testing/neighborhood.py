"""A hand-made vertex's edges, laid out in a frame as the engine would lay them out for that program."""

import functools
import itertools
import numbers
import operator
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pregel.compile.lowlevel.conversions import fitter
from pregel.engine.compute.fields import RankFrame
from pregel.engine.state.edge_data import DataColumns
from pregel.errors import InputError, suggestion
from pregel.graph.edge_data import DataColumn, EdgeData, select_data, sort_keys
from pregel.graph.local import INCOMING, OUTGOING, View
from pregel.io.context import Faults
from pregel.io.edge_data import convert
from pregel.io.spec import InputSpec
from pregel.job.inputs.in_memory import memory_context
from pregel.program.edge_data import DataField

Ends = Iterable[int] | Iterable[tuple[int, Any]] | Mapping[int, Any]  # with a weight, or a dict of attributes
_MERGES: dict[Any, Any] = {"min": min, "max": max, "sum": sum}


def checked_id(id: Any, label: str) -> int:
    if not isinstance(id, numbers.Integral) or not -(2**63) <= int(id) < 2**63:
        raise InputError(
            f"{label} is {id!r}, but must be an integer of at most 64 bits. Programs see text ids as integers too."
        )
    return int(id)


class _Edge(NamedTuple):
    end: int
    weight: float
    attributes: Mapping[str, Any]
    direction: int


def lay_out(f: RankFrame, view: View, id: int, edges: Ends, in_edges: Ends, degrees: Mapping[int, int]) -> DataColumns:
    """The vertex takes slot 0, and its neighbours are ghosts."""
    leaving, arriving = _edges(edges, "edges", view, OUTGOING), _edges(in_edges, "in_edges", view, INCOMING)
    # A loop is one edge, which is in both lists whichever it was given in.
    loops = [edge for edge in leaving if edge.end == id] or [edge for edge in arriving if edge.end == id]
    loops = [edge._replace(direction=OUTGOING | INCOMING) for edge in loops if view.loops]
    leaving, arriving = ([edge for edge in given if edge.end != id] for given in (leaving, arriving))
    f.symmetric = view.undirected or not f.directed
    out_row, out_data = _row(leaving + loops + (arriving if f.symmetric else []), view, id)
    in_row, in_data = (out_row, out_data) if f.symmetric else _row(arriving + loops, view, id)
    targets, sources = ([edge.end for edge in row] for row in (out_row, in_row))

    slots = {end: slot for slot, end in enumerate(dict.fromkeys([id, *targets, *sources]))}
    for end in degrees.keys() - (slots.keys() - {id}):
        raise InputError(f"degrees has the id {end!r}, which is not a neighbour. Add it to edges, or leave it out.")
    f.owned, f.ids, f.half_edge_count = 1, np.array(list(slots), np.int64), len(targets)
    f.degrees = np.array([degrees.get(end, len(targets)) for end in slots], np.uint32)
    f.offsets, f.in_offsets = (np.array([0, len(row)], np.int64) for row in (targets, sources))
    f.in_ends = np.array([len(sources)], np.int64)
    f.targets, f.in_sources = (np.array([slots[end] for end in row], np.uint32) for row in (targets, sources))
    f.weights, f.in_weights = (np.array([edge.weight for edge in row], np.float64) for row in (out_row, in_row))
    f.has_weights = view.weights is not None
    f.has_directions = f.has_in_weights = True
    # Only a view that has turned edges round has a flag for each repeat.
    reversed_ends = set(targets if not f.directed else () if f.symmetric else sources)
    flags = [OUTGOING | INCOMING if edge.end in reversed_ends else edge.direction for edge in out_row]
    f.directions = np.array(flags, np.uint8)
    return DataColumns(view.data, out_data, in_data)


def _edges(ends: Ends, label: str, view: View, direction: int) -> list[_Edge]:
    edges, names = [], ["weight", *(field.name for field in view.data)]
    for item in ends.items() if isinstance(ends, Mapping) else ends:
        end, given = item if isinstance(item, tuple | list) and len(item) == 2 else (item, {})
        attributes = given if isinstance(given, Mapping) else {"weight": given}
        for name in attributes.keys() - names:
            raise InputError(f"{label} has {name!r}, which is not a field of EdgeData. {suggestion(str(name), names)}")
        weight = fitter(float, "a weight")(attributes.get("weight", 1.0)) if view.weights or not view.data else 1.0
        edges.append(_Edge(checked_id(end, f"an id in {label}"), weight, attributes, direction))
    return edges


def _row(edges: list[_Edge], view: View, id: int) -> tuple[list[_Edge], EdgeData]:
    """The edges in the engine's order, and their data. Without EdgeData, repeats are merged."""
    if view.data:
        data = {field.name: _column(field, edges) for field in view.data}
        descends = [(edge.end < id) == (edge.direction == OUTGOING) for edge in edges]
        ends, weights = [edge.end for edge in edges], [edge.weight for edge in edges]
        keys: list[Any] = [ends, *sort_keys(data.values()), weights, descends]
        order = np.lexsort(keys[::-1])
        return [edges[at] for at in order], select_data(data, order)
    merged = []
    for end, group in itertools.groupby(sorted(edges, key=lambda edge: edge[:2]), lambda edge: edge.end):
        _, weights, _, flags = zip(*group, strict=True)
        merged.append(_Edge(end, _MERGES[view.weights or "min"](weights), {}, functools.reduce(operator.or_, flags)))
    return merged, {}


def _column(field: DataField, edges: list[_Edge]) -> DataColumn:
    ctx, lines = memory_context(InputSpec("the vertex's edges")), np.zeros(len(edges), np.int64)
    faults = Faults(ctx, lines)
    column = convert(ctx, field, [edge.attributes.get(field.name, field.default) for edge in edges], lines, faults)
    faults.check()
    return column.coded()
