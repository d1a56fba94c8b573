"""Digests the engine's own source, so that any edit to it invalidates the cached machine code."""

import functools
import hashlib
import os
from pathlib import Path

ENGINE_FOLDER = str(Path(__file__).parents[2])
_ABOVE_THE_ENGINE = ("algorithms", "tools", "testing", "job")  # the engine imports none of these


def is_engine_module(name: str) -> bool:
    package, folder, *_ = f"{name}.".split(".")
    return package == "pregel" and folder not in _ABOVE_THE_ENGINE


@functools.cache
def engine_digest() -> str:
    """It covers files' names and contents but not their paths, so a checkout and an install of it agree."""
    digest = hashlib.sha256()
    for folder, subfolders, files in os.walk(ENGINE_FOLDER):
        subfolders[:] = sorted(set(subfolders) - {*_ABOVE_THE_ENGINE, "__pycache__"})
        for name in sorted(files):
            if name.endswith((".py", ".pyc")) and not name.startswith("."):  # an editor's lock may be a broken link
                with open(os.path.join(folder, name), "rb", buffering=0) as file:
                    digest.update(name.encode() + b"\0" + file.read() + b"\0")
    return digest.hexdigest()
