"""Reads and writes the cache's files: a checksum, then a pickle. Unpickling runs code, so permissions are checked."""

import contextlib
import fcntl
import hashlib
import os
import shlex
import stat
import time
import uuid
from collections import deque
from collections.abc import Iterator
from pathlib import Path

from pregel.comm import Communicator
from pregel.compile.cache.eviction import CHECKSUM_BYTES, make_room, note_use

_LOCK_WAIT_SECONDS = 120.0
_FILE_MODE = 0o644  # never writable by others, whatever the umask, or we would refuse our own files

_warned_of: set[Path] = set()
_warnings: deque[str] = deque()


def read_entry(path: Path) -> bytes | None:
    """The entry's content, or None if it is missing, damaged or not to be trusted."""
    with contextlib.suppress(OSError), contextlib.ExitStack() as cleanup:
        # The checks are made on open descriptors, so nobody can swap a folder or a file in between.
        folder = os.open(path.parent, os.O_RDONLY | os.O_DIRECTORY)
        cleanup.callback(os.close, folder)
        if not _trusts_folder(path.parent, os.fstat(folder)):
            return None
        descriptor = os.open(path.name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
        cleanup.callback(os.close, descriptor)
        if reason := reason_to_distrust(status := os.fstat(descriptor)):
            _warn(
                path.parent,
                f"A file in the code cache {path.parent} was not used, because {reason}, so its code was compiled "
                "anew. If this recurs, set PREGEL_CACHE_DIR to a folder whose files only you can write.",
            )
            return None
        with open(descriptor, "rb", closefd=False) as file:
            checksum, content = file.read(CHECKSUM_BYTES), file.read()
        if hashlib.sha256(content).digest() == checksum:
            note_use(descriptor, status)
            return content
    return None


def write_entry(path: Path, content: bytes) -> None:
    draft = path.with_suffix(f".{uuid.uuid4().hex}.part")
    try:
        if _make_folder(path.parent):
            make_room(path.parent, CHECKSUM_BYTES + len(content))
            with open(draft, "xb", opener=_create) as file:
                file.write(hashlib.sha256(content).digest() + content)
            draft.replace(path)
    except OSError:
        _remove(draft)


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock while a missing file is made. It only saves work, so where it cannot be had we go on without."""
    lock_path = path.with_suffix(".lock")
    with contextlib.ExitStack() as cleanup:
        with contextlib.suppress(OSError):
            if not path.exists() and _make_folder(path.parent):
                lock = cleanup.enter_context(open(lock_path, "a", opener=_create))
                _acquire(lock.fileno())
                if os.fstat(lock.fileno()).st_nlink:
                    cleanup.callback(_remove, lock_path)
                else:  # its holder has finished. If that one could not compile, the rest need not find out in turn
                    lock.close()
        yield


def cache_warnings(comm: Communicator) -> list[str]:
    """Collective: all ranks' warnings that have not been given yet. A process has at most one for a folder."""
    own = []
    with contextlib.suppress(IndexError):  # simulated ranks take them at the same time
        while True:
            own.append(_warnings.popleft())
    return list(dict.fromkeys(text for texts in comm.allgather(own, "the cache's warnings") for text in texts))


def _make_folder(folder: Path) -> bool:
    """Make the folder if it is missing, and return whether it can be trusted."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return _trusts_folder(folder, folder.stat())


def _trusts_folder(folder: Path, status: os.stat_result) -> bool:
    if reason := reason_to_distrust(status):
        advice = "Set PREGEL_CACHE_DIR to a folder of your own"
        if status.st_uid == os.geteuid() and not status.st_mode & stat.S_ISVTX:  # a sticky one, like /tmp, is shared
            advice += f", or run: chmod go-w {shlex.quote(str(folder))}"
        _warn(folder, f"The code cache {folder} is not used, because {reason}, so every run compiles anew. {advice}")
    return not reason


def reason_to_distrust(status: os.stat_result) -> str | None:
    """Why someone other than this user and root can have written a file or folder."""
    if status.st_uid not in (os.geteuid(), 0):
        return "it belongs to another user"
    # With an access control list, the group's bits are the most that anyone on the list may do.
    return "other users can write to it" if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH) else None


def _warn(folder: Path, text: str) -> None:
    if folder not in _warned_of:
        _warned_of.add(folder)
        _warnings.append(text)


def _create(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOFOLLOW, _FILE_MODE)


def _acquire(descriptor: int) -> None:
    deadline = time.monotonic() + _LOCK_WAIT_SECONDS
    while time.monotonic() < deadline:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.02)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
