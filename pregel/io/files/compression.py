"""Compressed files, workbooks and archives of one graph, recognised by their first bytes."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from pregel.errors import InputError, printable
from pregel.io.files.listing import InputFile, is_auxiliary, main_matrix
from pregel.io.wording import shown

_SIGNATURES = {
    "gzip": rb"\x1f\x8b\x08",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb"(?s:.{257})ustar(\x00|  \x00)",
}
_SUFFIXES = re.compile(r"(\.(gz|gzip|bz2|xz|zst|zstd|zip|tar|tgz))+$")
_MAX_LAYERS = 3


class Layer(NamedTuple):
    kind: str
    member: str = ""  # of an archive, or the sheet of a workbook
    passed_over: Sequence[str] = ()  # other sheets that may as well have been meant


class Unpacked:
    """The content of a file as a stream. Whatever goes wrong in a decompressor becomes a refusal."""

    def __init__(self, file: InputFile, layers: list[Layer]) -> None:
        self._file = file
        self._layers = layers
        self._cleanup = ExitStack()

    def __enter__(self) -> "Unpacked":
        with ExitStack() as cleanup, _refusing_damage(self._file, self._layers):
            self._raw = self._stream = cleanup.enter_context(open(self._file.path, "rb"))
            for layer in self._layers:
                self._stream = cleanup.enter_context(_open_layer(self._stream, layer, cleanup))
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def read(self, count: int) -> bytes:
        with _refusing_damage(self._file, self._layers):
            return self._stream.read(count)

    def fraction_read(self) -> float:
        return 1.0 if self._raw.closed else self._raw.tell() / max(1, self._file.size)


def find_layers(
    file: InputFile, is_bare: bool = False, sheet: str | None = None, of_vertices: bool = False
) -> list[Layer]:
    """What is wrapped round a file's content, outermost first.

    Bare binary numbers can begin like anything: 559903 is gzip's signature. For those the name must agree.
    """
    layers: list[Layer] = []
    is_bare = is_bare or content_name(file.path, []).endswith((".ecg", ".mpig", ".gra"))
    if is_bare and not _SUFFIXES.search(file.path.lower()):
        return layers
    while True:
        with Unpacked(file, layers) as stream:
            start = stream.read(512)
        kind = next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, start)), None)
        if kind is None or (is_bare and layers and kind != "tar"):
            return layers
        if len(layers) == _MAX_LAYERS or (kind == "zip" and layers):
            raise InputError(f"{file.label} holds an archive inside another. Unpack it first.")
        members = _list_members(file, layers, kind) if kind in ("zip", "tar") else None
        if kind == "zip" and members and all(name.endswith(".npy") for name in members):
            return layers  # NumPy's .npz, whose reader needs all of its members
        if kind == "zip" and members and "xl/workbook.xml" in members:
            from pregel.io.files.workbook import choose_sheet

            with _refusing_damage(file, [Layer("xlsx")]), open(file.path, "rb") as workbook:
                return [Layer("xlsx", *choose_sheet(workbook, file.label, sheet, of_vertices))]
        layers.append(Layer(kind, "" if members is None else _choose_member(file, members)))


def content_name(path: str, layers: list[Layer]) -> str:
    """The lower-case name that the content would have once unpacked."""
    if any(layer.kind == "xlsx" for layer in layers):
        return "sheet.csv"
    name = next((layer.member for layer in reversed(layers) if layer.member), path)
    return _SUFFIXES.sub("", PurePosixPath(name).name.lower())


def _open_layer(stream: Any, layer: Layer, cleanup: ExitStack) -> Any:
    if layer.kind == "zstd":
        import pyarrow as pa

        return pa.CompressedInputStream(pa.PythonFile(stream, "r"), "zstd")
    if layer.kind == "zip":
        import zipfile

        return cleanup.enter_context(zipfile.ZipFile(stream)).open(layer.member)
    if layer.kind == "xlsx":
        from pregel.io.files.workbook import SheetText

        return SheetText(stream, layer.member)
    if layer.kind == "tar":
        import tarfile

        archive = cleanup.enter_context(tarfile.TarFile.open(fileobj=stream, mode="r|"))
        return archive.extractfile(next(entry for entry in archive if entry.name == layer.member))
    import bz2
    import gzip
    import lzma

    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
    return openers[layer.kind](stream)


def _list_members(file: InputFile, layers: list[Layer], kind: str) -> list[str]:
    import tarfile
    import zipfile

    with _refusing_damage(file, [*layers, Layer(kind)]):
        if kind == "zip":
            with zipfile.ZipFile(file.path) as archive:
                return [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        stream: Any
        with Unpacked(file, layers) as stream, tarfile.open(fileobj=stream, mode="r|") as entries:
            names = [entry.name for entry in entries if entry.isfile()]
            while stream.read(1 << 20):  # the checksum of the compression is at the very end
                pass
        return names


def _choose_member(file: InputFile, names: list[str]) -> str:
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise InputError(f"{file.label} is a spreadsheet or a document, but not xlsx. Save the edges as xlsx or CSV.")
    graphs = [name for name in names if not is_auxiliary(PurePosixPath(name))]
    paths = [PurePosixPath(_SUFFIXES.sub("", name)) for name in graphs]
    matrix = main_matrix(paths, content_name(file.path, []))
    if len(graphs) == 1 or matrix:
        return graphs[paths.index(PurePosixPath(matrix)) if matrix else 0]
    listed = ", ".join(map(shown, graphs[:5])) + (", ..." if len(graphs) > 5 else "")
    problem = f"holds {len(graphs)} files ({listed})" if graphs else "holds no graph file"
    raise InputError(f"{file.label} {problem}. Unpack it, and name the file or folder that has the edges.")


@contextmanager
def _refusing_damage(file: InputFile, layers: list[Layer]) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each decompressor has errors of its own, with no common base
        reason = printable(getattr(error, "strerror", None) or error)[:200].rstrip(".")
        if not layers:
            raise InputError(f"{file.label} cannot be read: {reason}.") from None
        raise InputError(
            f"{file.label} is cut off or damaged: {layers[0].kind} cannot unpack it ({reason}). "
            "Download or copy it again."
        ) from None
