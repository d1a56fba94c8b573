"""GEXF, Gephi's format. Vertices are known by their `id`. A hierarchy is flattened, and times are ignored."""

from collections.abc import Iterator

from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.formats.markup.xml_graph import XmlGraph, has_root
from pregel.io.weight_attribute import report_no_weights
from pregel.io.wording import shown

TITLE = "GEXF"
SUFFIXES = (".gexf",)
KEYS = ("weight",)
ONE_RANK = True

_IS_UNDIRECTED = {"directed": False, "undirected": True, "mutual": True}
_NUMERIC = ("integer", "int", "long", "short", "byte", "float", "double", "bigdecimal", "biginteger")


def recognises(head: Head) -> bool:
    return has_root(head, b"gexf")


def read(ctx: ReadContext) -> Iterator[Batch]:
    return _Document(ctx).batches()


class _Document(XmlGraph):
    TITLE = TITLE
    STRUCTURE = {("", "gexf"), ("gexf", "graph"), ("graph", "attributes"), ("attributes", "attribute")}
    STRUCTURE |= {("attribute", "default"), ("graph", "nodes"), ("nodes", "node"), ("node", "nodes"), ("node", "node")}
    STRUCTURE |= {("graph", "edges"), ("node", "edges"), ("edges", "edge"), ("graph", "node"), ("graph", "edge")}
    STRUCTURE |= {("edge", "attvalues"), ("attvalues", "attvalue"), ("edge", "attvalue")}

    def __init__(self, ctx: ReadContext) -> None:
        super().__init__(ctx, checks_ends=True)
        self._undirected = True
        self._about_edges = False  # whether the open <attributes> are those of edges
        self._titles: dict[str, str] = {}  # of the edges' attributes, by id
        self._defaults: dict[str, str] = {}
        self._numeric: list[str] = []  # the attributes that could be weights
        self._title = ""  # of the open <attribute>
        self._tag: dict[str, str] = {}  # of the open edge
        self._values: dict[str, str] = {}  # its <attvalue>s, by title
        self._line = 0
        self._has_weights = False

    def _open(self, name: str, attributes: dict[str, str], line: int) -> None:
        if name == "node":
            self._builder.add_vertex(attributes.get("id"), line)
        elif name == "edge":
            self._tag, self._values, self._line = attributes, {}, line
        elif name == "attvalue":
            self._add_value(attributes, line)
        elif name == "graph":
            self._count_graph()
            self._undirected = attributes.get("defaultedgetype", "").lower() != "directed"
            origin = "its defaultedgetype" if "defaultedgetype" in attributes else "its format"
            self._ctx.describe(directed=not self._undirected, direction_from=origin)
        elif name == "attributes":
            self._about_edges = attributes.get("class", "").lower() == "edge"
        elif name == "attribute" and self._about_edges:
            key = attributes.get("id", "")
            self._title = self._titles[key] = attributes.get("title", key)
            self._ctx.log.list_columns([self._title])
            self._numeric += [self._title] * (attributes.get("type", "").lower() in _NUMERIC)
        elif name == "default" and self._about_edges:
            self._keep_text()

    def _close(self, name: str) -> None:
        if name == "edge":
            self._add_edge()
        elif name == "default" and self._about_edges:
            self._defaults[self._title] = self._take_text()
        elif name == "graph" and not self._has_weights:
            report_no_weights(self._ctx, self._numeric)

    def _add_value(self, attributes: dict[str, str], line: int) -> None:
        key = attributes.get("for", attributes.get("id", ""))  # GEXF 1.0 says id
        title, value = self._titles.get(key, key), attributes.get("value", "")
        if self._values.get(title, value) != value and self._is_wanted(title):
            template = "{place}: an edge's {example} changes over time, and its last value was taken ({lines} in all)."
            self._ctx.warn(template, line=line, example=shown(title))
        self._values[title] = value

    def _add_edge(self) -> None:
        ends = [self._tag.pop("source", None), self._tag.pop("target", None)]
        data, weight = self._defaults | self._tag | self._values, None
        self._ctx.log.list_columns(data)
        if self._ctx.weighted:
            for part in (self._defaults, self._tag, self._values):  # the last that has it counts
                for title in filter(self._is_weight, part):
                    weight, self._has_weights = part[title], True
                    self._ctx.describe(weights=f"the attribute {shown(title)}")
        undirected = _IS_UNDIRECTED.get(self._tag.get("type", "").lower(), self._undirected)
        self._builder.add_edge(ends, weight, data, self._line, undirected)
