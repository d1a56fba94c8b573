"""Writing a file from all ranks, so that it appears whole or not at all.

The ranks write at offsets into a hidden draft beside the target, sync it, and rank 0 renames it. MPI-IO is avoided
because it is slow or broken on NFS. A device or a pipe cannot be replaced, so rank 0 writes into it, in order.

Each page of a draft has one writer. A host's cache writes back whole pages, so on NFS two hosts that wrote into one
page would each put zeros over the other's bytes.
"""

import contextlib
import errno
import fcntl
import itertools
import os
import re
import socket
import stat
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from pregel.comm import Communicator, launcher, single
from pregel.errors import InputError, PregelError
from pregel.io.files.freshness import refresh_names

Bytes = bytes | memoryview | np.ndarray

_PAGE_BYTES = 64 << 10  # the largest that a host may have, as some ARM and POWER hosts do
_DRAFT_SUFFIX = ".pregel-draft"
_ABANDONED_SECONDS = 24 * 3600  # where the file system has no locks, only its age shows that a draft is abandoned


class Sink(Protocol):
    """Somewhere that the ranks write text to."""

    is_terminal: bool  # or may be one

    def append(self, data: Bytes) -> None: ...


class SharedFile:
    """A file that the ranks are writing. Get one from `create`."""

    def __init__(self, comm: Communicator, path: Path, descriptor: int, in_place: bool) -> None:
        self._comm = comm
        self._path = path
        self._descriptor = descriptor
        self._in_place = in_place
        self.is_terminal = in_place and comm.any(comm.rank == 0 and _may_be_terminal(path, descriptor))
        self.size = 0  # of all that was appended
        self._last_page_writer = 0

    def append(self, data: Bytes) -> None:
        """Collective: add each rank's bytes to the end of the file, in rank order."""
        content = as_bytes(data)
        sizes = self._comm.allgather(len(content), "append to a file")
        if not self._in_place:
            self._write_own_pages(content, sizes)
        else:
            for piece in at_rank_0(self._comm, content):
                self._write(piece, None)
        self.size += sum(sizes)

    def _write_own_pages(self, content: np.ndarray, sizes: list[int]) -> None:
        """The rank that has a page's first byte writes all of it. The others send it what they have for that page."""
        comm = self._comm
        starts = list(itertools.accumulate(sizes, initial=self.size))
        counts = [0] * comm.size
        for rank, size in enumerate(sizes):
            room = -starts[rank] % _PAGE_BYTES  # in the page that is already begun
            if rank == comm.rank:
                counts[self._last_page_writer] = min(size, room)
            if size > room:
                self._last_page_writer = rank
        received, lengths = comm.exchange(content, counts, "the rest of a page")
        sent = sum(counts)
        self._write(content[sent:], starts[comm.rank] + sent)
        for sender in np.flatnonzero(lengths):
            piece, received = received[: lengths[sender]], received[lengths[sender] :]
            self._write(piece, starts[sender])

    def _write(self, content: np.ndarray, offset: int | None) -> None:
        with explained(self._path, PregelError):
            done = 0
            while done < len(content):
                rest = content[done:].data
                if offset is None:
                    done += os.write(self._descriptor, rest)
                else:
                    done += os.pwrite(self._descriptor, rest, offset + done)

    def sync(self) -> None:
        """Wait until this rank's writes are on the disk. A full disk may only show here."""
        if not self._in_place:
            with explained(self._path, PregelError):
                _sync(self._descriptor)


@contextlib.contextmanager
def create(comm: Communicator, path: Path) -> Iterator[SharedFile]:
    """Collective: a file that takes the place of `path` if every rank leaves the block without an error.

    A symbolic link is followed. An earlier file's permissions are kept, and its owner too where that is allowed.
    """
    with _opened(comm, path, publish=True) as file:
        yield file
    if comm.rank > 0:
        refresh_names(path)  # the caller may read it next


def write_whole(path: Path, data: Bytes) -> None:
    """Write a file from this rank alone."""
    with create(single(), path) as file:
        file.append(data)


def check_writable(comm: Communicator, path: Path) -> None:
    """Collective: raise InputError unless every rank could help to write `path`. Makes missing folders."""
    if not goes_to_stream(comm, path):
        with _opened(comm, path, publish=False):
            return
    with comm.together():
        # Opening a pipe to try it would end its reader's input.
        if comm.rank == 0 and not os.access(path, os.W_OK):
            raise InputError(f"cannot write to {_shown(path)}: it is closed or protected. Choose another output path.")


def is_stream(path: Path) -> bool:
    """Whether `path` is a device, a pipe or an open descriptor, which is written into and never replaced."""
    if _descriptor_named(path) is not None:
        return True
    try:
        mode = os.stat(path).st_mode
    except (OSError, ValueError):
        return False
    return stat.S_ISCHR(mode) or stat.S_ISFIFO(mode)


def goes_to_stream(comm: Communicator, path: Path) -> bool:
    """Collective: `is_stream` as rank 0 sees it. Other hosts have their own pipes and descriptors."""
    return comm.broadcast(comm.rank == 0 and is_stream(path))


def at_rank_0(comm: Communicator, data: Bytes) -> Iterator[np.ndarray]:
    """Collective: each rank's bytes in turn, so that rank 0 holds one piece at a time. The others get empty ones."""
    content = as_bytes(data)
    for sender in np.flatnonzero(comm.allgather(len(content), "sizes of pieces")):
        counts = [len(content) if sender == comm.rank else 0] + [0] * (comm.size - 1)
        yield comm.exchange(content, counts, "a piece for rank 0")[0]


def as_bytes(data: Bytes) -> np.ndarray:
    if isinstance(data, np.ndarray):
        return np.ascontiguousarray(data).reshape(-1).view(np.uint8)
    return np.frombuffer(data, np.uint8)


@contextlib.contextmanager
def _opened(comm: Communicator, path: Path, publish: bool) -> Iterator[SharedFile]:
    with contextlib.ExitStack() as cleanup, comm.together():
        descriptor, draft, target = -1, None, path
        if comm.rank == 0:
            refresh_names(path)
            with explained(path, InputError):
                if is_stream(path):
                    inherited = _descriptor_named(path)
                    descriptor = os.open(path, os.O_WRONLY) if inherited is None else os.dup(inherited)
                else:
                    target = Path(os.path.realpath(path))
                    descriptor, draft = _start_draft(path, target)
                    cleanup.callback(_quietly, os.unlink, draft)
            cleanup.callback(_quietly, os.close, descriptor)
        draft = comm.broadcast(draft)
        if comm.rank > 0 and draft is not None:
            descriptor = _join_draft(path, draft, comm.rank)
            cleanup.callback(_quietly, os.close, descriptor)
        comm.barrier("open a file")
        file = SharedFile(comm, path, descriptor, in_place=draft is None)
        yield file
        if publish and draft is not None:
            file.sync()
            comm.barrier("finish a file")
            if comm.rank == 0:
                with explained(path, PregelError):
                    _publish(descriptor, draft, target)


def _start_draft(path: Path, target: Path) -> tuple[int, str]:
    """Make a draft and lock it: the lock ends with this process, which is how others tell that it was abandoned."""
    replacing = _check_target(path, target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR)) from None
    prefix = "." + os.fsencode(target.name)[:120].decode(errors="ignore") + "."
    _remove_abandoned(target.parent, prefix)
    while True:
        draft = str(target.with_name(prefix + os.urandom(6).hex() + _DRAFT_SUFFIX))
        # The earlier file may be private, so its successor is private until it gets the same permissions.
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if replacing else 0o666)
        if _try_lock(descriptor) is not False and os.path.exists(draft):
            return descriptor, draft
        os.close(descriptor)  # another job took it for abandoned in the moment before the lock


def _check_target(path: Path, target: Path) -> bool:
    """Whether there is an earlier file. Raises if something is there that must not be replaced."""
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return False
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "not an ordinary file"
        raise InputError(f"cannot write {_shown(path)}: it is {kind}. Give the name of a file as the output.")
    if not os.access(target, os.W_OK):
        raise InputError(f"cannot write {_shown(path)}: it is read-only. Remove it, or choose another output path.")
    return True


def _join_draft(path: Path, draft: str, rank: int) -> int:
    refresh_names(draft)
    with explained(path, InputError):
        try:
            return os.open(draft, os.O_WRONLY)
        except FileNotFoundError:
            raise InputError(
                f"cannot write {_shown(path)}: rank {rank} on {socket.gethostname()} does not see the folder that "
                "rank 0 sees there. Put the output on a file system that all hosts share."
            ) from None


def _publish(descriptor: int, draft: str, target: Path) -> None:
    with contextlib.suppress(OSError):
        earlier = target.stat()
        for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.fchown(descriptor, owner, group)
        os.fchmod(descriptor, earlier.st_mode & 0o777)
    os.replace(draft, target)
    with contextlib.suppress(OSError):  # not every file system can sync a folder
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _remove_abandoned(folder: Path, prefix: str) -> None:
    pattern = re.compile(re.escape(prefix) + "[0-9a-f]{12}" + re.escape(_DRAFT_SUFFIX))
    names: list[str] = []
    with contextlib.suppress(OSError):
        names = os.listdir(folder)
    for name in filter(pattern.fullmatch, names):
        with contextlib.suppress(OSError):
            descriptor = os.open(folder / name, os.O_WRONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
            try:
                locked = _try_lock(descriptor)
                if locked or (locked is None and time.time() - os.fstat(descriptor).st_mtime > _ABANDONED_SECONDS):
                    os.unlink(folder / name)
            finally:
                os.close(descriptor)


def _try_lock(descriptor: int) -> bool | None:
    """Whether the lock was free and is now ours; None where the file system has no locks."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True


def _descriptor_named(path: Path) -> int | None:
    name = os.path.abspath(path)
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", name)
    return int(numbered[1]) if numbered else {"/dev/stdout": 1, "/dev/stderr": 2}.get(name)


def _may_be_terminal(path: Path, descriptor: int) -> bool:
    """A launcher passes the ranks' standard output on through pipes, which hide where it ends."""
    return os.isatty(descriptor) or (_descriptor_named(path) in (1, 2) and launcher.launch() is not None)


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # these only say that the file system has no sync
            raise


def _quietly(tidy: Callable[[Any], None], target: int | str) -> None:
    with contextlib.suppress(OSError):  # it could only repeat what a write or the sync has reported
        tidy(target)


def _shown(path: Path) -> str:
    return str(path) if str(path).isprintable() else repr(str(path))


@contextlib.contextmanager
def explained(path: Path, kind: type[PregelError]) -> Iterator[None]:
    """Turn the system's errors into ones that name the user's path and the cure."""
    try:
        yield
    except OSError as error:
        cause = _CAUSES.get(error.errno or 0) or f"{error.strerror or error}. Choose another output path."
        raise kind(f"cannot write {_shown(path)}: {cause}") from None
    except ValueError:
        raise kind(f"cannot write {_shown(path)}: that is not a valid file name. Choose another.") from None


_CAUSES = {
    errno.ENOSPC: "the disk is full. Free some space, or write to another disk.",
    errno.EDQUOT: "your disk quota is used up. Free some space, or write to another disk.",
    errno.EFBIG: "the file is larger than is allowed here. Raise `ulimit -f`, or write to another disk.",
    errno.EACCES: "permission denied. Choose a folder that you may write to.",
    errno.EROFS: "the file system is read-only. Choose a folder that you may write to.",
    errno.ENOTDIR: "part of that path is a file, not a folder. Choose another output path.",
    errno.EBUSY: "it is a mount point, which cannot be replaced. Mount its folder instead.",
    errno.EPIPE: "the program that was reading it has stopped.",
}
