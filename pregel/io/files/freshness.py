"""Refreshing NFS's caches, so that this host sees what another has just done to a shared folder.

For up to a minute, an NFS client remembers which names are absent, what the others stand for, and how large those files
are. Opening a file or a folder makes it ask the server again (see nfs(5)). So a folder is opened before a name in it is
trusted, and a size comes from an open file.
"""

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path


def refresh_names(*paths: str | Path) -> None:
    """Make this host look these paths up anew, by opening each folder on the way to them, from the top.

    Never raises: whatever is wrong with a path is better explained by the code that goes on to use it.
    """
    opened: set[Path] = set()
    with contextlib.suppress(OSError, ValueError):
        _open_folders_above(map(os.path.abspath, paths), opened)
        _open_folders_above(map(os.path.realpath, paths), opened)  # a symbolic link may lead through other folders


def _open_folders_above(paths: Iterable[str], opened: set[Path]) -> None:
    for parent in map(Path, {os.path.dirname(path) for path in paths}):
        for folder in (*reversed(parent.parents), parent):
            if folder not in opened:
                opened.add(folder)
                with contextlib.suppress(OSError):
                    os.close(os.open(folder, os.O_RDONLY | os.O_DIRECTORY))
