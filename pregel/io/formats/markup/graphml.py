"""GraphML. Nested graphs are flattened."""

from collections.abc import Iterator

from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.formats.markup.xml_graph import XmlGraph, has_root
from pregel.io.weight_attribute import report_no_weights
from pregel.io.wording import shown

TITLE = "GraphML"
SUFFIXES = (".graphml",)
KEYS = ("weight",)
ONE_RANK = True

_IS_UNDIRECTED = {"true": False, "1": False, "false": True, "0": True}  # by an edge's attribute `directed`


def recognises(head: Head) -> bool:
    return has_root(head, b"graphml")


def read(ctx: ReadContext) -> Iterator[Batch]:
    return _Document(ctx).batches()


class _Document(XmlGraph):
    TITLE = TITLE
    STRUCTURE = {("", "graphml"), ("graphml", "key"), ("key", "default"), ("graphml", "graph"), ("edge", "data")}
    STRUCTURE |= {("graph", "node"), ("graph", "edge"), ("graph", "hyperedge"), ("node", "graph"), ("edge", "graph")}

    def __init__(self, ctx: ReadContext) -> None:
        super().__init__(ctx)
        self._undirected: list[bool] = []  # the default of each open graph
        self._edges: list[tuple[dict[str, str], dict[str, str], int]] = []  # the open ones: tag, data and line
        self._wanted: dict[str, str] = {}  # the name of each attribute that is read, by its key's id
        self._defaults: dict[str, str] = {}
        self._numeric: list[str] = []  # the attributes that could be weights
        self._weight = ""  # the name of the attribute that has the weights
        self._name: str | None = None  # of the wanted attribute whose <key> or <data> is open

    def _open(self, name: str, attributes: dict[str, str], line: int) -> None:
        if name == "node":
            self._builder.add_vertex(attributes.get("id"), line)
        elif name == "edge":
            self._edges.append((attributes, {**self._defaults}, line))
        elif name in ("data", "default"):
            self._name = self._wanted.get(attributes.get("key", "")) if name == "data" else self._name
            if self._name is not None:
                self._keep_text()
        elif name == "graph":
            self._open_graph(attributes, is_nested=bool(self._undirected))
        elif name == "hyperedge":
            raise self._error("a hyperedge cannot be read as an edge. Replace it by ordinary edges.")
        elif name == "key":
            self._declare_key(attributes)

    def _close(self, name: str) -> None:
        if name == "edge":
            tag, data, line = self._edges.pop()
            undirected = _IS_UNDIRECTED.get(tag.get("directed", "").lower(), self._undirected[-1])
            weight = data.get(self._weight) if self._weight else None
            self._builder.add_edge([tag.get("source"), tag.get("target")], weight, data, line, undirected)
        elif name == "graph":
            self._undirected.pop()
        elif self._name is not None and name in ("data", "default"):
            (self._edges[-1][1] if name == "data" else self._defaults)[self._name] = self._take_text()

    def _open_graph(self, attributes: dict[str, str], is_nested: bool) -> None:
        inherited = "undirected" if is_nested and self._undirected[-1] else "directed"
        self._undirected.append(attributes.get("edgedefault", inherited).lower() == "undirected")
        if not is_nested:
            self._count_graph()
            origin = "its edgedefault" if "edgedefault" in attributes else "default"
            self._ctx.describe(directed=not self._undirected[0], direction_from=origin)
            if not self._weight:
                report_no_weights(self._ctx, self._numeric)

    def _declare_key(self, attributes: dict[str, str]) -> None:
        name, self._name = attributes.get("attr.name", attributes.get("id", "")), None
        if attributes.get("for", "all") not in ("edge", "all"):
            return
        self._ctx.log.list_columns([name])
        if attributes.get("attr.type") in ("int", "long", "float", "double") or name == "length":  # OSMnx's is text
            self._numeric.append(name)
        if self._is_weight(name):
            name = self._weight = self._weight or name
            self._ctx.describe(weights=f"the attribute {shown(name)}")
        if self._is_wanted(name):
            self._name = self._wanted[attributes.get("id", "")] = name
