"""The start of a file, from which its format and layout are worked out."""

import codecs
import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from pregel.comm import Communicator
from pregel.io.files.compression import Layer, Unpacked, content_name, find_layers
from pregel.io.files.encoding import Encoding, find_encoding
from pregel.io.files.listing import InputFile
from pregel.io.spec import InputSpec

_SIZES = (64 << 10, 512 << 10, 4 << 20)  # tried in turn, until enough lines are past the comments
_ENOUGH_LINES = 20


@dataclass(frozen=True)
class Head:
    file: InputFile
    layers: list[Layer]
    name: str  # in lower case, without the suffixes of compression
    raw: bytes  # unpacked
    encoding: Encoding
    text: bytes  # `raw` as UTF-8 where it had to be converted, without a byte-order mark, cut at the end of a line
    is_whole: bool

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def sheet(self) -> Layer | None:
        """Where the text comes from, if the file is a workbook."""
        return next((layer for layer in self.layers if layer.kind == "xlsx"), None)


def read_head(comm: Communicator, file: InputFile, spec: InputSpec, of_vertices: bool = False) -> Head:
    """Collective: rank 0 reads the file, and every rank gets the same answer. `of_vertices` helps to choose a sheet."""
    found, raw, is_whole, guess = comm.broadcast(_look(file, spec, of_vertices) if comm.rank == 0 else None)
    layers, chosen = [Layer(*layer) for layer in found], Encoding(*guess)
    text = _as_text(raw, chosen)
    if not is_whole:
        text = text[: max(text.rfind(b"\n"), text.rfind(b"\r")) + 1] or text
    return Head(file, layers, content_name(file.path, layers), raw, chosen, text, is_whole)


def _look(file: InputFile, spec: InputSpec, of_vertices: bool) -> tuple[list[Layer], bytes, bool, Encoding]:
    layers = find_layers(file, spec.format in ("ecg", "gra"), spec.sheet, of_vertices)
    is_sheet = any(layer.kind == "xlsx" for layer in layers)
    raw = b""
    with Unpacked(file, layers) as stream:
        for size in _SIZES:
            raw += stream.read(size - len(raw))
            encoding = Encoding() if is_sheet else find_encoding(raw, spec.encoding)
            if len(raw) < size or len(re.findall(rb"[\r\n](?![\r\n#%]|c )", _as_text(raw, encoding))) > _ENOUGH_LINES:
                break
    return layers, raw, len(raw) < size, encoding


def _as_text(raw: bytes, encoding: Encoding) -> bytes:
    text = raw if encoding.name == "utf-8" else raw.decode(encoding.name, "replace").encode("utf-8", "replace")
    return text.removeprefix(codecs.BOM_UTF8)
