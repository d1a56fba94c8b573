"""The graphs of NetworkX and igraph, and lists of edges with a dict of attributes each. Neither library is imported."""

import numbers
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pregel.errors import InputError, printable, suggestion
from pregel.io.edge_data import AttributeColumns
from pregel.io.weight_attribute import weight_candidates
from pregel.io.wording import shown
from pregel.program.ids import id_text


class GraphObject(NamedTuple):
    title: str  # for messages
    sources: list[Any]
    targets: list[Any]
    attributes: Mapping[str, list[Any]]  # None where an edge lacks one
    numeric: list[str]  # the attributes that could be weights
    vertices: list[Any] | None = None
    directed: bool | None = None
    warnings: Sequence[str] = ()


def is_a(value: Any, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def graph_object(source: Any, directed: bool | None) -> GraphObject | None:
    """None unless `source` is a graph of NetworkX or igraph."""
    if is_a(source, "networkx", "Graph"):
        graph = _from_networkx(source)
    elif is_a(source, "igraph", "Graph"):
        graph = _from_igraph(source)
    else:
        return None
    return _in_both_directions(graph) if directed and not graph.directed else graph


def with_dicts(title: str, sources: list[Any], targets: list[Any], dicts: list[Mapping[Any, Any]]) -> GraphObject:
    sample = AttributeColumns(dicts[:: 1 + len(dicts) // 1000])
    return GraphObject(title, sources, targets, AttributeColumns(dicts), _numeric(sample))


def weight_columns(graph: GraphObject, wanted: int | str | None) -> dict[str, list[Any]]:
    """The attribute that has the weights, or else one that could. An edge without it weighs 1, as in NetworkX."""
    attributes, name = graph.attributes, wanted if isinstance(wanted, str) else "weight"
    if name in attributes:
        columns = {name: attributes[name]}
    elif not graph.sources or (wanted is not None and name == "weight"):
        columns = {name: [None] * len(graph.sources)}
    elif wanted is not None:
        cure = printable(suggestion(name, list(attributes)[:50])) if attributes else "They have none, so leave it out."
        raise InputError(f"the edges of {graph.title} have no attribute {shown(name)}, which weight asks for. {cure}")
    else:
        columns = {name: attributes[name] for name in weight_candidates(graph.numeric)[:1]}
    return {name: [1 if value is None else value for value in column] for name, column in columns.items()}


def without_keys(source: Any, weight: int | str | None) -> Any:
    """A NetworkX view of edges as (source, target) or (source, target, data). Anything else is returned as it is."""
    if type(source).__module__ != "networkx.classes.reportviews" or "Edge" not in type(source).__name__:
        return source
    if callable(source):  # G.edges itself
        return source(data=isinstance(weight, str))
    return [(edge[0], edge[1], *edge[3:]) for edge in source] if getattr(source, "keys", False) else source


def count_repeats(source: Any) -> int:
    """How many edges of a multigraph, or of a view of all its edges, have the same ends as an earlier one."""
    if is_a(source, "igraph", "Graph"):
        return sum(source.is_multiple())
    if is_a(source, "networkx", "MultiGraph"):
        source = source.edges
    if type(source).__module__ == "networkx.classes.reportviews" and "Multi" in type(source).__name__:
        ends = [edge[:2] for edge in source]
        return len(ends) - len(set(ends))
    return 0


def _from_networkx(graph: Any) -> GraphObject:
    title = "the NetworkX graph"
    cure = "Relabel them, for example with networkx.convert_node_labels_to_integers."
    vertices, warnings = _as_ids(list(graph), f"two nodes of {title} are the same as text, as 1 and '1' are. {cure}")
    ids, edges = dict(zip(graph, vertices, strict=True)), list(graph.edges(data=True))
    ends = [ids[edge[0]] for edge in edges], [ids[edge[1]] for edge in edges]
    listed = with_dicts(title, *ends, [edge[2] for edge in edges])
    return listed._replace(vertices=vertices, directed=graph.is_directed(), warnings=warnings)


def _from_igraph(graph: Any) -> GraphObject:
    title = "the igraph graph"
    key = next((key for key in ("name", "_nx_name") if key in graph.vs.attribute_names()), None)
    names = graph.vs[key] if key else list(range(graph.vcount()))
    problem = (
        f"not every vertex of {title} has a {key} of its own. Mend that, or `del graph.vs[{key!r}]` to use numbers."
    )
    if any(name is None for name in names):
        raise InputError(problem)
    ids, warnings = _as_ids(names, problem)
    edges = graph.get_edgelist()
    ends = [ids[source] for source, _ in edges], [ids[target] for _, target in edges]
    attributes = {name: graph.es[name] for name in graph.es.attribute_names()}
    return GraphObject(title, *ends, attributes, _numeric(attributes), ids, graph.is_directed(), warnings)


def _as_ids(nodes: list[Any], if_repeated: str) -> tuple[list[Any], list[str]]:
    """The nodes as all integers or all text, and any warning."""
    are_integers = all(isinstance(node, numbers.Integral) and not isinstance(node, bool) for node in nodes)
    ids = nodes if are_integers else list(map(id_text, nodes))
    if len(set(ids)) < len(ids):
        raise InputError(if_repeated)
    if are_integers or all(isinstance(node, str) for node in nodes):
        return ids, []
    return ids, ["The nodes are neither all integers nor all text, so each one's id is str(node)."]


def _in_both_directions(graph: GraphObject) -> GraphObject:
    """A library lists an undirected edge in whichever direction it likes."""
    others = [at for at, ends in enumerate(zip(graph.sources, graph.targets, strict=True)) if ends[0] != ends[1]]
    return graph._replace(
        sources=graph.sources + [graph.targets[at] for at in others],
        targets=graph.targets + [graph.sources[at] for at in others],
        attributes={name: column + [column[at] for at in others] for name, column in graph.attributes.items()},
    )


def _numeric(attributes: Mapping[str, list[Any]]) -> list[str]:
    firsts = {name: next((each for each in column if each is not None), None) for name, column in attributes.items()}
    return [name for name, first in firsts.items() if isinstance(first, numbers.Real) and not isinstance(first, bool)]
