"""GML: nested lists of keys and values. Vertices are known by their `id`; labels are not read."""

import html
import re
from collections.abc import Iterator

from pregel.io import limits
from pregel.io.batch import Batch
from pregel.io.context import ReadContext
from pregel.io.files.head import Head
from pregel.io.formats.markup.batch_builder import BatchBuilder
from pregel.io.text.pieces import utf8_blocks
from pregel.io.text.records import is_number
from pregel.io.weight_attribute import report_no_weights
from pregel.io.wording import shown

TITLE = "GML"
SUFFIXES = (".gml",)
KEYS = ("weight",)
ONE_RANK = True

_TOKEN = re.compile(rb'(\r\n?|\n)|#[^\r\n]*|("[^"]*"?|[\[\]]|[^\s\[\]"]+)')
_LINE_END = re.compile(rb"\r\n?|\n")
_KEY = re.compile(rb"[A-Za-z_][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,10};")
_OPENING = re.compile(rb"graph\s*\[")
_BEFORE_OPENING = re.compile(rb'\s+|#[^\r\n]*|\w+[ \t]+(?:"[^"]*"|[\d.]+\s)')


def recognises(head: Head) -> bool:
    # One pattern would need a possessive repeat to take linear time, and Python 3.11.2 gets those wrong.
    position = 0
    while skipped := _BEFORE_OPENING.match(head.text, position):
        position = skipped.end()
    return _OPENING.match(head.text, position) is not None


def read(ctx: ReadContext) -> Iterator[Batch]:
    document, pending, line = _Document(ctx), b"", 1
    for block in utf8_blocks(ctx, then=b"\n "):
        text, pending = pending + block, b""
        for token in _TOKEN.finditer(text):
            if token.end() == len(text):  # the rest of it may be in the next block
                pending = token[0]
            elif token[1]:
                line += 1
            elif token[2]:
                document.take(token[2], line)
                line += len(_LINE_END.findall(token[2])) if token[2].startswith(b'"') else 0
        if len(pending) > limits.LINE_BYTES:
            raise ctx.error(f"a value is longer than the limit of {limits.LINE_BYTES >> 20} MiB.", line)
        batch = document.builder.drain()
        batch.undirected = None  # the graph's one direction may be given after its edges
        yield batch
    if pending or not document.is_complete:
        raise ctx.error("the file ends inside a list or a string, so it is cut off. Fetch it again.", line - 1)
    if not document.graphs:
        raise ctx.error("there is no `graph [ ... ]` in it. If it is not GML, set input.format.")
    document.finish()
    ctx.describe(directed=document.directed, direction_from="its key `directed`" if document.directed else "its format")


class _Document:
    def __init__(self, ctx: ReadContext) -> None:
        self.builder = BatchBuilder(ctx, checks_ends=True)
        self.graphs = 0
        self.directed = self._has_weights = False
        self._ctx = ctx
        chosen = ctx.spec.weight
        self._weight_keys = [b"weight", b"value"] if chosen is None else [str(chosen).lower().encode()]
        self._path: list[bytes] = []
        self._key: bytes | None = None
        self._item: dict[bytes, bytes] = {}  # of the open node or edge
        self._item_line = 0
        self._examples: dict[bytes, bytes] = {}  # a value of each attribute that edges have

    @property
    def is_complete(self) -> bool:
        return not self._path and self._key is None

    def finish(self) -> None:
        self.builder.finish()
        self._ctx.log.list_columns(key.decode() for key in self._examples)
        if not self._has_weights:
            numeric = (key.decode() for key, token in self._examples.items() if is_number(token.decode("latin-1")))
            report_no_weights(self._ctx, numeric)

    def take(self, token: bytes, line: int) -> None:
        key, self._key = self._key, None
        if key is None and token == b"]" and self._path:
            self._close()
        elif key is None and _KEY.fullmatch(token):
            self._key = token.lower()
        elif key is None or token == b"]":
            found = shown(token.decode("utf-8", "replace"))
            problem = f"{found} stands where GML needs a {'value' if key else 'key'}. Mend it, or set input.format."
            raise self._ctx.error(problem, line)
        elif token == b"[":
            self._open(key, line)
        elif self._path == [b"graph"] and key == b"directed":
            self.directed = token.strip(b'"').lower() not in (b"0", b"false")
        elif len(self._path) == 2:
            self._item[key] = token

    def _open(self, key: bytes, line: int) -> None:
        if len(self._path) >= limits.NESTING:
            raise self._ctx.error(f"lists are nested deeper than the limit of {limits.NESTING}.", line)
        self._path.append(key)
        self.graphs += self._path == [b"graph"]
        if self.graphs > 1:
            raise self._ctx.error("a second graph begins here. Save each in a file of its own.", line)
        if len(self._path) == 2:
            self._item, self._item_line = {}, line

    def _close(self) -> None:
        if self._path == [b"graph", b"node"]:
            self.builder.add_vertex(self._value(b"id"), self._item_line)
        elif self._path == [b"graph", b"edge"]:
            key = next((key for key in self._weight_keys if key in self._item and self._ctx.weighted), None)
            if key:
                self._has_weights = True
                self._ctx.describe(weights=f"the attribute {shown(key.decode())}")
            ends = [self._value(b"source"), self._value(b"target")]
            self._examples |= self._item
            data = {name.decode(): self._value(name) for name in self._item} if self._ctx.data_fields else {}
            self.builder.add_edge(ends, self._value(key) if key else None, data, self._item_line)
        self._path.pop()

    def _value(self, key: bytes) -> str | None:
        if (token := self._item.get(key)) is None:
            return None
        try:
            text = token.decode()
        except UnicodeDecodeError:
            text = token.decode("latin-1")  # the encoding that GML prescribes
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text.strip('"'))
