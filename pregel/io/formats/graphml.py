"""GraphML, parsed as a stream by expat. No entity is ever expanded and nothing is fetched."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from pregel.io import limits
from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.formats.batch_builder import BatchBuilder
from pregel.io.text.pieces import utf8_blocks
from pregel.io.wording import shown

TITLE = "GraphML"
SUFFIXES = (".graphml",)
KEYS = ("weight",)
ONE_RANK = True

_OWN_ENTITY = re.compile(rb"&(?!(amp|lt|gt|quot|apos);)[A-Za-z_][\w.-]{0,60};")
_WEIGHT = " weight"  # kept among an edge's attributes, under a name that none can have
# The elements that make up the graph, each after its parent.
_STRUCTURE = {("", "graphml"), ("graphml", "key"), ("key", "default"), ("graphml", "graph"), ("edge", "data")}
_STRUCTURE |= {("graph", "node"), ("graph", "edge"), ("graph", "hyperedge"), ("node", "graph"), ("edge", "graph")}
_NO_ENTITIES = "XML entities are not expanded. Write the text out in full."


def recognises(head: Head) -> bool:
    start = head.text.lstrip()
    return start.startswith(b"<") and re.search(rb"<(\w+:|!DOCTYPE\s+)?graphml[\s>\[]", start) is not None


def read(ctx: ReadContext) -> Iterator[Batch]:
    converted = ctx.head.encoding.name != "utf-8" or ctx.spec.encoding is not None
    parser = expat.ParserCreate("utf-8" if converted else None)
    document = _Document(ctx, parser)
    fed, overlap = 0, b""
    try:
        for block in utf8_blocks(ctx):
            parser.Parse(block)
            # Where a DTD is named, expat drops an entity that it does not know from an attribute without a word.
            if document.names_a_dtd and _OWN_ENTITY.search(overlap + block):
                raise ctx.error(_NO_ENTITIES)
            fed, overlap = fed + len(block), (overlap + block)[-64:]
            if fed - parser.CurrentByteIndex > 2 * limits.LINE_BYTES:
                raise document.error(f"a tag is longer than the limit of {limits.LINE_BYTES >> 20} MiB.")
            yield document.builder.drain()
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        reason = expat.ErrorString(error.code) if isinstance(error, expat.ExpatError) else "unknown encoding"
        cure = "Fetch the file again if it is cut off, or set input.encoding if it is not in the one it declares."
        raise document.error(f"the XML is cut off or malformed ({reason}). {cure}") from None
    if not document.graphs:
        raise ctx.error("there is no <graph> in it.")
    yield document.builder.drain()


class _Document:
    """Expat's handlers."""

    def __init__(self, ctx: ReadContext, parser: expat.XMLParserType) -> None:
        self.builder = BatchBuilder(ctx)
        self.graphs = 0
        self.names_a_dtd = False
        self._ctx, self._parser = ctx, parser
        self._path: list[str] = []
        self._undirected: list[bool] = []  # the default of each open graph
        self._edges: list[tuple[dict[str, str], int]] = []  # those that are open, with their lines
        self._weight_keys: set[str] = set()
        self._in_weight_key = False
        self._default_weight: str | None = None
        self._text: str | None = None  # of a weight, while it is being read
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = self._doctype
        parser.EntityDeclHandler = self._entity

    def error(self, problem: str) -> Exception:
        return self._ctx.error(problem, self._parser.CurrentLineNumber)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, parent = tag.rpartition(":")[2], self._path[-1] if self._path else ""
        if len(self._path) >= limits.NESTING:
            raise self.error(f"elements are nested deeper than the limit of {limits.NESTING}.")
        if not parent and name != "graphml":
            raise self.error(f"the document is {shown(name)}, not GraphML. Export the graph as GraphML or CSV.")
        role = name if (parent, name) in _STRUCTURE else "other"  # what an application keeps in <data> is its own
        self._path.append(role)
        line = self._parser.CurrentLineNumber
        if role == "node":
            self.builder.add_vertex(attributes.get("id"), line)
        elif role == "edge":
            self._edges.append((attributes, line))
        elif role == "graph":
            self._open_graph(attributes, is_nested=parent != "graphml")
        elif role == "hyperedge":
            raise self.error("a hyperedge cannot be read as an edge. Replace it by ordinary edges.")
        elif role == "key":
            self._declare_key(attributes)
        elif (role == "data" and attributes.get("key") in self._weight_keys) or (
            role == "default" and self._in_weight_key
        ):
            self._text = ""

    def _end(self, tag: str) -> None:
        role = self._path.pop()
        if role == "edge":
            attributes, line = self._edges.pop()
            undirected = {"true": False, "1": False, "false": True, "0": True}.get(
                attributes.get("directed", "").lower(), self._undirected[-1]
            )
            weight = attributes.get(_WEIGHT, self._default_weight)
            self.builder.add_edge([attributes.get("source"), attributes.get("target")], weight, line, undirected)
        elif role == "graph":
            self._undirected.pop()
        elif role == "data" and self._text is not None:
            self._edges[-1][0][_WEIGHT], self._text = self._text, None
        elif role == "default" and self._text is not None:
            self._default_weight, self._text = self._text, None

    def _characters(self, text: str) -> None:
        if self._text is not None and len(self._text) < 1000:
            self._text += text

    def _open_graph(self, attributes: dict[str, str], is_nested: bool) -> None:
        inherited = "undirected" if is_nested and self._undirected[-1] else "directed"
        self._undirected.append(attributes.get("edgedefault", inherited).lower() == "undirected")
        if not is_nested:
            self.graphs += 1
            if self.graphs > 1:
                raise self.error("a second graph begins here. Save each in a file of its own.")
            origin = "its edgedefault" if "edgedefault" in attributes else "default"
            self._ctx.describe(directed=not self._undirected[0], direction_from=origin)
            if self._ctx.weighted and self._ctx.spec.weight is not None and not self._weight_keys:
                raise self.error(f"edges have no attribute {shown(str(self._ctx.spec.weight))}. See input.weight.")

    def _declare_key(self, attributes: dict[str, str]) -> None:
        name = attributes.get("attr.name", attributes.get("id", ""))
        is_weight = name.casefold() == str(self._ctx.spec.weight or "weight").casefold()
        self._in_weight_key = self._ctx.weighted and is_weight and attributes.get("for", "all") in ("edge", "all")
        if self._in_weight_key:
            self._weight_keys.add(attributes.get("id", ""))
            self._ctx.describe(weights=f"the attribute {shown(name)}")

    def _doctype(self, name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        self.names_a_dtd = True

    def _entity(self, *declaration: object) -> None:
        raise self.error(_NO_ENTITIES)
