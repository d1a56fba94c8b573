"""What GraphML and GEXF share. Expat parses them as a stream; no entity is ever expanded and nothing is fetched."""

import re
from collections.abc import Iterator
from typing import ClassVar
from xml.parsers import expat

from pregel.io import limits
from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.edge_data import columns_named
from pregel.io.files.head import Head
from pregel.io.formats.markup.batch_builder import BatchBuilder
from pregel.io.text.pieces import utf8_blocks
from pregel.io.wording import shown

_OWN_ENTITY = re.compile(rb"&(?!(amp|lt|gt|quot|apos);)[A-Za-z_][\w.-]{0,60};")
_NO_ENTITIES = "XML entities are not expanded. Write the text out in full."


def has_root(head: Head, name: bytes) -> bool:
    start = head.text.lstrip()
    return start.startswith(b"<") and re.search(rb"<(\w+:|!DOCTYPE\s+)?" + name + rb"[\s>\[]", start) is not None


class XmlGraph:
    """Expat's handlers. A subclass says which elements make up the graph, and acts as each opens and closes."""

    TITLE: ClassVar[str]
    STRUCTURE: ClassVar[set[tuple[str, str]]]  # each element after its parent; the root's parent is ""

    def __init__(self, ctx: ReadContext, checks_ends: bool = False) -> None:
        self._ctx = ctx
        self._builder = BatchBuilder(ctx, checks_ends)
        self._weight_name = str(ctx.spec.weight or "weight").casefold()
        self._path = [""]
        self._graphs = 0
        self._names_a_dtd = False
        self._text: list[str] | None = None  # of an element whose content is wanted, while it is being read
        self._text_length = 0
        # Expat would otherwise believe a declaration that the conversion to UTF-8 has made untrue.
        converted = ctx.head.encoding.name != "utf-8" or ctx.spec.encoding is not None
        parser = self._parser = expat.ParserCreate("utf-8" if converted else None)
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._doctype
        parser.EntityDeclHandler = self._entity

    def batches(self) -> Iterator[Batch]:
        ctx, parser = self._ctx, self._parser
        fed, overlap = 0, b""
        try:
            for block in utf8_blocks(ctx):
                parser.Parse(block)
                # Where a DTD is named, expat drops an entity that it does not know from an attribute without a word.
                if self._names_a_dtd and _OWN_ENTITY.search(overlap + block):
                    raise ctx.error(_NO_ENTITIES)
                fed, overlap = fed + len(block), (overlap + block)[-64:]
                if fed - parser.CurrentByteIndex > 2 * limits.LINE_BYTES:
                    raise self._error(f"a tag is longer than the limit of {limits.LINE_BYTES >> 20} MiB.")
                yield self._builder.drain()
            parser.Parse(b"", True)
        except (expat.ExpatError, LookupError, ValueError) as error:
            reason = expat.ErrorString(error.code) if isinstance(error, expat.ExpatError) else "unknown encoding"
            cure = "Fetch the file again if it is cut off, or set input.encoding if it is not in the one it declares."
            raise self._error(f"the XML is cut off or malformed ({reason}). {cure}") from None
        if not self._graphs:
            raise ctx.error("there is no <graph> in it.")
        yield self._builder.drain()
        self._builder.finish()

    def _open(self, name: str, attributes: dict[str, str], line: int) -> None:
        raise NotImplementedError

    def _close(self, name: str) -> None:
        raise NotImplementedError

    def _error(self, problem: str) -> Exception:
        return self._ctx.error(problem, self._parser.CurrentLineNumber)

    def _count_graph(self) -> None:
        self._graphs += 1
        if self._graphs > 1:
            raise self._error("a second graph begins here. Save each in a file of its own.")

    def _is_weight(self, name: str) -> bool:
        return self._ctx.weighted and name.casefold() == self._weight_name

    def _is_wanted(self, name: str) -> bool:
        return self._is_weight(name) or any(columns_named(field.name, [name]) for field in self._ctx.data_fields)

    def _keep_text(self) -> None:
        self._text, self._text_length = [], 0
        self._parser.CharacterDataHandler = self._characters

    def _take_text(self) -> str:
        text, self._text = "".join(self._text or ()), None
        self._parser.CharacterDataHandler = None
        return text

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, path = tag.rpartition(":")[2], self._path
        if len(path) > limits.NESTING:
            raise self._error(f"elements are nested deeper than the limit of {limits.NESTING}.")
        if (path[-1], name) in self.STRUCTURE:
            path.append(name)
            self._open(name, attributes, self._parser.CurrentLineNumber)
        elif path[-1]:
            path.append("other")  # what an application keeps in the document is its own
        else:
            raise self._error(f"the document is {shown(name)}, not {self.TITLE}. Export the graph as GraphML or CSV.")

    def _end(self, tag: str) -> None:
        self._close(self._path.pop())

    def _characters(self, text: str) -> None:
        assert self._text is not None
        self._text.append(text)
        self._text_length += len(text)
        if self._text_length > limits.LINE_BYTES:
            raise self._error(f"a value is longer than the limit of {limits.LINE_BYTES >> 20} MiB.")

    def _doctype(self, name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        self._names_a_dtd = True

    def _entity(self, *declaration: object) -> None:
        raise self._error(_NO_ENTITIES)
