"""Manages the folder of checkpoints for rank 0: their names, their order, the lock, and their removal."""

import contextlib
import fcntl
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path

from pregel.engine.checkpoints.manifest import MANIFEST, Damaged
from pregel.errors import InputError, PregelError
from pregel.io.files import atomic
from pregel.io.files.freshness import refresh_names

LOCK = ".checkpoints.lock"
LOCK_WAIT_SECONDS = 5.0  # a killed job's ranks take a moment to go
# The serial number orders them. The superstep would not: a run that starts afresh counts from 0 again.
_CHECKPOINT = re.compile(r"checkpoint-([0-9]{6,18})-superstep-[0-9]+")
_OUR_FILE = re.compile(rf"rank-[0-9]+\.data|\.?{re.escape(MANIFEST)}(\.[0-9a-f]+\.pregel-draft)?")


def rank_file(rank: int) -> str:
    return f"rank-{rank}.data"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The lock ends with the process, however that ends. The file stays, since removing it would be a race."""
        with atomic.explained(self.path, InputError):
            self.path.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(self.path / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            deadline = time.monotonic() + LOCK_WAIT_SECONDS
            while _is_held_elsewhere(descriptor):
                if time.monotonic() > deadline:
                    raise InputError(
                        f"another job is running with its checkpoints in {self.path}. Wait for it to end, or give "
                        "this one a checkpoint.dir of its own."
                    )
                time.sleep(0.05)
            yield
        finally:
            with contextlib.suppress(OSError):  # or a process that the program forked would keep the lock
                fcntl.flock(descriptor, fcntl.LOCK_UN)
            os.close(descriptor)

    def newest_first(self) -> list[str]:
        return [name for _, name in sorted(self._numbered(), reverse=True) if os.path.isdir(self.path / name)]

    def read_manifest(self, name: str) -> bytes:
        refresh_names(self.path / name / MANIFEST)  # one that only seems to be missing would get its checkpoint pruned
        with reading(self.path / name / MANIFEST):
            return (self.path / name / MANIFEST).read_bytes()

    def begin(self, supersteps: int) -> str:
        """Make the next checkpoint's folder, and return its name."""
        with atomic.explained(self.path, PregelError):
            self.path.mkdir(parents=True, exist_ok=True)
            serial = 1 + max((serial for serial, _ in self._numbered()), default=0)
            name = f"checkpoint-{serial:06}-superstep-{supersteps}"
            (self.path / name).mkdir()
        return name

    def finish(self, name: str, manifest: bytes) -> None:
        """After this the checkpoint outlasts a power cut, and older ones may go."""
        atomic.write_whole(self.path / name / MANIFEST, manifest)
        with contextlib.suppress(OSError), contextlib.ExitStack() as cleanup:  # not every file system syncs folders
            descriptor = os.open(self.path, os.O_RDONLY)
            cleanup.callback(os.close, descriptor)
            os.fsync(descriptor)

    def remove(self, name: str) -> None:
        """Remove only a checkpoint's own files, the manifest first. What cannot be removed does no harm."""
        folder = self.path / name
        with contextlib.suppress(OSError):
            if not folder.is_symlink():
                for file in sorted(filter(_OUR_FILE.fullmatch, os.listdir(folder)), key=lambda file: file != MANIFEST):
                    (folder / file).unlink(missing_ok=True)
                folder.rmdir()

    def _numbered(self) -> list[tuple[int, str]]:
        return [(int(match[1]), match[0]) for match in map(_CHECKPOINT.fullmatch, os.listdir(self.path)) if match]


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report a failed read as damage, unless permission was denied: skipping that checkpoint would lose good work."""
    try:
        yield
    except FileNotFoundError:
        raise Damaged(f"{path.name} is missing") from None
    except PermissionError:
        raise InputError(f"cannot read {path}: permission denied. Allow it, or use another checkpoint.dir.") from None
    except OSError as error:
        raise Damaged(f"{path.name} cannot be read ({error.strerror})") from None


def _is_held_elsewhere(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)  # any other says that this file system has no locks
    return False
