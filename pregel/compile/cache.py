"""Machine code on disk, a file for each function and signature, named by a digest of all that went into it.

Numba's own cache misses edits to helpers, cannot hold closures, and writes without a lock.
"""

import contextlib
import fcntl
import hashlib
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba.core import compiler, serialize, sigutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from pregel.compile.fingerprint import fingerprint

_LAYOUT = 2  # of a file
_LOCK_PATIENCE_SECONDS = 120.0


class Ledger:
    """What this process has spent on compiling and on loading compiled code."""

    seconds = 0.0
    compiled = 0  # functions that were not in the cache
    depth = 0


def cache_folder() -> Path:
    chosen = os.environ.get("PREGEL_CACHE_DIR")
    return Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "pregel")


def attach_cache(dispatcher: Any, identity: Callable[[], object]) -> None:
    """Cache a Numba dispatcher's code under `identity()`, which is asked only when code is needed."""
    cache = dispatcher._cache = _Cache(dispatcher, identity)
    compile_unlocked = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with compiling():
            if tuple(sigutils.normalize_signature(signature)[0]) in dispatcher.overloads:
                return compile_unlocked(signature)
            # The first process on a host compiles; the others wait, then find its work in the cache.
            with _locked(cache.path(signature)):
                return compile_unlocked(signature)

    dispatcher.compile = compile_once


class _Cache:
    """Stands in for Numba's FunctionCache. A missing, damaged or unwritable file only costs a compilation."""

    def __init__(self, dispatcher: Any, identity: Callable[[], object]) -> None:
        self._name = dispatcher.py_func.__name__
        self._codegen = dispatcher.targetctx.codegen()
        self._identity = identity
        self._digest = ""

    def path(self, signature: Any) -> Path:
        if not self._digest:
            versions = (_LAYOUT, sys.version, numba.__version__, np.__version__, self._codegen.magic_tuple())
            self._digest = fingerprint(self._identity(), versions, numba.config.BOUNDSCHECK, int(numba.config.OPT))
        arguments = sigutils.normalize_signature(signature)[0]
        return cache_folder() / f"{self._name}-{fingerprint(self._digest, [str(kind) for kind in arguments])}.bin"

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            content = self.path(signature).read_bytes()
            if hashlib.sha256(content[32:]).digest() != content[:32]:
                return None
            # Numba's own serialisation of machine code: the folder is as trusted as __pycache__.
            symbols, reduced = pickle.loads(content[32:])
            _prepare_to_load(target_context, symbols)
            return compiler.CompileResult._rebuild(target_context, *reduced)
        except (OSError, ImportError, AttributeError):
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        Ledger.compiled += 1
        if result.library.has_dynamic_globals:  # it holds addresses in this process
            return
        path = self.path(signature)
        draft = path.with_suffix(f".{uuid.uuid4().hex}.part")
        try:
            content = serialize.dumps((_symbols_needed(result.library), result._reduce()))
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        except (OSError, pickle.PicklingError):
            with contextlib.suppress(OSError):
                draft.unlink()


def _symbols_needed(library: Any) -> list[str]:
    """The functions and data of this process that some machine code refers to by name."""
    module = library._final_module
    names = [item.name for item in (*module.functions, *module.global_variables) if item.is_declaration]
    return list(filter(binding.address_of_symbol, names))


def _prepare_to_load(target_context: Any, symbols: list[str]) -> None:
    """Numba's full set-up imports all that it can compile, and SciPy: a quarter of a small job's time."""
    rtsys.initialize(target_context)
    if not all(map(binding.address_of_symbol, symbols)):
        target_context.refresh()


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Hold Numba's lock, and enter the time in the ledger."""
    with global_compiler_lock:
        start = time.perf_counter()
        Ledger.depth += 1
        try:
            yield
        finally:
            Ledger.depth -= 1
            if Ledger.depth == 0:
                Ledger.seconds += time.perf_counter() - start


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a lock while a missing file is made. It only saves work, so where it cannot be had we go on without."""
    lock_path = path.with_suffix(".lock")
    with contextlib.ExitStack() as cleanup:
        with contextlib.suppress(OSError):
            if not path.exists():
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                lock = cleanup.enter_context(lock_path.open("a"))
                _acquire(lock.fileno())
                cleanup.callback(_remove, lock_path)
        yield


def _acquire(descriptor: int) -> None:
    deadline = time.monotonic() + _LOCK_PATIENCE_SECONDS
    while time.monotonic() < deadline:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.02)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
