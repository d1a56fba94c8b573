"""Keeps the cache within its size, by deleting the entries that were used least recently.

This needs no lock. A job reads an entry whole from one open file, and compiles again if the entry is gone.
"""

import contextlib
import hashlib
import os
import re
import stat
import time
from collections.abc import Iterator
from pathlib import Path

CHECKSUM_BYTES = 32  # an entry starts with the SHA-256 of the rest
MOST_BYTES = 256 << 20
_SWEEPS_TO_FILL = 16  # a sweep reads the whole folder, so each makes room for many entries
_USE_RESOLUTION_SECONDS = 3600
_ABANDONED_SECONDS = 24 * 3600
_OUR_NAMES = re.compile(r".+-[0-9a-f]{32}\.(bin|lock|[0-9a-f]{32}\.part)")

_room: dict[Path, int] = {}  # the bytes that this process may add to a folder before it sweeps again


def note_use(descriptor: int, status: os.stat_result) -> None:
    """Touch the entry, since many file systems keep no access time. Only once an hour, so most runs write nothing."""
    if time.time() - status.st_mtime > _USE_RESOLUTION_SECONDS:
        with contextlib.suppress(OSError):  # the cache may be read-only
            os.utime(descriptor)


def make_room(folder: Path, size: int) -> None:
    """Make room for a new entry of this many bytes."""
    if size > _room.get(folder, 0):
        _room[folder] = max(size, MOST_BYTES // _SWEEPS_TO_FILL)
        _sweep(folder, MOST_BYTES - _room[folder])
    _room[folder] -= size


def _sweep(folder: Path, bytes_to_keep: int) -> None:
    for path, status in sorted(_files_named_like_ours(folder), key=lambda file: -file[1].st_mtime):
        with contextlib.suppress(OSError):  # another job may be sweeping too
            if not path.endswith(".bin"):
                is_ours = path.endswith(".part") or status.st_size == 0
                if is_ours and time.time() - status.st_mtime > _ABANDONED_SECONDS:
                    os.unlink(path)
            elif status.st_size <= bytes_to_keep:
                bytes_to_keep -= status.st_size
            elif _is_entry(path):
                bytes_to_keep = 0
                os.unlink(path)


def _files_named_like_ours(folder: Path) -> Iterator[tuple[str, os.stat_result]]:
    for name in filter(_OUR_NAMES.fullmatch, os.listdir(folder)):
        with contextlib.suppress(OSError):
            status = os.lstat(path := os.path.join(folder, name))
            if stat.S_ISREG(status.st_mode) and status.st_uid == os.geteuid():
                yield path, status


def _is_entry(path: str) -> bool:
    """Test its checksum, since the folder may hold other programs' files and `model-<MD5>.bin` is a common name."""
    with open(path, "rb") as file:
        return file.read(CHECKSUM_BYTES) == hashlib.file_digest(file, "sha256").digest()
