"""Which files an input names, and making sure that every rank sees the same ones."""

import glob
import os
import re
import shutil
import socket
import stat
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path, PurePath
from typing import IO, NamedTuple

from pregel.comm import Communicator
from pregel.errors import InputError, printable, suggestion
from pregel.io.files.freshness import refresh_names

# Markers, checksums and documents that come along with a graph.
_AUXILIARY = re.compile(r"[._].*|(readme|licen[cs]e|notice)(\..*)?|(meta|ent)\..*|.*\.(crc|md|properties|ids)", re.I)
_PER_PROCESS = re.compile(r"/dev/stdin|/dev/fd/.*|/proc/self/.*")


class InputFile(NamedTuple):
    path: str
    label: str  # for messages
    size: int
    private: bool = False  # only rank 0 can open it


def is_auxiliary(name: PurePath) -> bool:
    """Whether a file in a folder or an archive is not part of the graph."""
    hidden_folder = any(part[0] in "._" for part in name.parts[:-1])
    return hidden_folder or _AUXILIARY.fullmatch(name.name) is not None


def list_files(pattern: str) -> list[Path]:
    """The file at this path, or the part files in this folder or matching this glob, in order of name."""
    path = Path(pattern)
    if os.path.isdir(path):
        found = list(_walk(path))
        if matrix := main_matrix(found):
            return [Path(matrix)]
    elif os.path.exists(path) or not glob.has_magic(pattern):
        return [path]
    else:
        matches = [Path(match) for match in glob.glob(pattern, recursive=True)]
        wanted = [match for match in matches if path.name[:1] == "_" or not is_auxiliary(PurePath(match.name))]
        found = [file for match in wanted for file in (_walk(match) if match.is_dir() else [match])]
    companions = {vertex_file_beside(file) for file in found}
    return sorted(set(found) - companions)


def main_matrix(files: Sequence[PurePath], archive: str = "") -> PurePath | None:
    """SuiteSparse keeps NAME/NAME.mtx with NAME_coord.mtx and the like, which describe the vertices.

    `archive` is the name of the archive that has the files, without its suffixes.
    """
    for file in files:
        if file.suffix.lower() == ".mtx":
            stem, others = file.stem.lower(), [other for other in files if other != file]
            if stem == archive:
                return file
            are_side_files = all(other.name.lower().startswith(f"{stem}_") for other in others)
            if are_side_files and (archive or stem == file.parent.name.lower()):
                return file
    return None


def vertex_file_beside(path: Path) -> Path | None:
    """Graphalytics keeps the vertices of NAME.e in NAME.v."""
    name = re.sub(r"\.e(\.(gz|bz2|xz|zst))?$", r".v\1", path.name)
    return path.with_name(name) if name != path.name and os.path.isfile(path.with_name(name)) else None


def agree_on_files(comm: Communicator, pattern: str, cleanup: ExitStack) -> list[InputFile]:
    """Collective: the files that rank 0 finds. A pipe is copied to a temporary file, which `cleanup` removes."""
    found = [_examine(path, cleanup) for path in _matches(pattern)] if comm.rank == 0 else None
    files = [InputFile(*file) for file in comm.broadcast(found)]
    with comm.together():
        if comm.rank != 0:
            shared = [file for file in files if not file.private]
            refresh_names(*(file.path for file in shared))
            for file in shared:
                _check_same(file, comm.rank)
    return files


def temporary_copy(stream: IO[bytes], name: str, cleanup: ExitStack) -> str:
    """Copy what can be read only once, and only forwards, to a temporary file."""
    try:
        path = os.path.join(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="pregel-")), name)
        with open(path, "wb") as copy:
            shutil.copyfileobj(stream, copy, 1 << 20)
    except OSError as error:
        raise InputError(
            f"{printable(name)} cannot be copied to a temporary file: {error.strerror}. "
            "Set TMPDIR to a folder with room for it, or give the input as a plain file."
        ) from None
    return path


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"the folder {printable(error.filename)} cannot be read: {error.strerror}.")

    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        folders[:] = [name for name in folders if name[0] not in "._"]
        yield from (Path(parent, name) for name in names if not is_auxiliary(PurePath(name)))


def _matches(pattern: str) -> list[Path]:
    refresh_names(pattern)
    if re.match(r"\w+://", pattern) and not os.path.exists(pattern):
        raise InputError(f"{printable(pattern)} is a URL. Download the file, and give its path.")
    if not (paths := list_files(pattern)):
        problem = "is a folder with no graph file in it" if os.path.isdir(pattern) else "matches no file"
        raise InputError(f"{printable(pattern)} {problem}. Check the path.")
    return paths


def _examine(path: Path, cleanup: ExitStack) -> InputFile:
    label = printable(path)
    try:
        with path.open("rb") as stream:
            status = os.fstat(stream.fileno())
            if stat.S_ISREG(status.st_mode) and not _PER_PROCESS.fullmatch(str(path)):
                return InputFile(str(path), label, status.st_size)
            if stat.S_ISCHR(status.st_mode):
                raise InputError(f"{label} is a terminal or a device. Give a file or a pipe.")
            copy = temporary_copy(stream, path.name, cleanup)
            return InputFile(copy, label, os.path.getsize(copy), private=True)
    except FileNotFoundError:
        siblings = glob.glob("*", root_dir=path.parent)[:1000]
        nearest = printable(suggestion(path.name, siblings))
        cure = nearest if nearest.startswith("Did") else "Check the path."
        raise InputError(f"{label} does not exist. {cure}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{label} cannot be read: {getattr(error, 'strerror', error)}.") from None


def _check_same(file: InputFile, rank: int) -> None:
    try:
        with open(file.path, "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
        problem = f"sees it with {size:,} bytes, not {file.size:,}" if size != file.size else ""
    except OSError as error:
        problem = f"cannot ({error.strerror})"
    if problem:
        raise InputError(
            f"rank 0 can read {file.label}, but rank {rank} on host {socket.gethostname()} {problem}. "
            "Put the input on a file system that all hosts share, or copy it to the same path on each."
        )
