"""Saves and loads machine code: a file for each function and signature, named by a digest of all that went into it.

Numba's own cache misses edits to helpers, cannot hold closures, and writes without a lock.
"""

import contextlib
import functools
import itertools
import os
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding
from numba.core import compiler, serialize, sigutils
from numba.core.bytecode import FunctionIdentity
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from pregel.compile.cache.engine_source import engine_digest
from pregel.compile.cache.entries import locked, read_entry, write_entry
from pregel.compile.cache.fingerprint import fingerprint, outlives_process

# Those of Numba's settings that change the code that it makes.
_NUMBA_SETTINGS = (
    "BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "DEBUGINFO_DEFAULT", "DEBUG_JIT",
    "DEBUG_NRT", "EXTEND_VARIABLE_LIFETIMES", "LLVM_REFPRUNE_PASS", "LLVM_REFPRUNE_FLAGS",
)  # fmt: skip


class Ledger:
    """What this process has spent on compiling and on loading compiled code."""

    seconds = 0.0
    compiled = 0  # functions that were not in the cache
    depth = 0  # of nested `compiling` blocks. Only the outermost is timed


def cache_folder() -> Path:
    chosen = os.environ.get("PREGEL_CACHE_DIR")
    return Path(chosen or Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "pregel")


def attach_cache(dispatcher: Any, key: Callable[[], object]) -> None:
    """Cache a Numba dispatcher's code under `key()`, which is called only when code is needed.

    The engine's source and the dispatcher's options count too.
    """
    cache = dispatcher._cache = _Cache(dispatcher, key)
    compile_unlocked = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with compiling():
            is_loaded = tuple(sigutils.normalize_signature(signature)[0]) in dispatcher.overloads
            if is_loaded or (path := cache.path(signature)) is None:
                return compile_unlocked(signature)
            # The first process on a host compiles; the others wait, then find its work in the cache.
            with locked(path), _distinct_symbols():
                return compile_unlocked(signature)

    dispatcher.compile = compile_once


class _Cache:
    """Stands in for Numba's FunctionCache. A missing, damaged or unwritable file only costs a compilation."""

    def __init__(self, dispatcher: Any, key: Callable[[], object]) -> None:
        self._dispatcher = dispatcher
        self._key = key

    @functools.cached_property
    def _digest(self) -> str:
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__, engine_digest())
        settings = (sys.flags.optimize, [repr(getattr(numba.config, name)) for name in _NUMBA_SETTINGS])
        options = (sorted(self._dispatcher.targetoptions.items()), self._dispatcher._compiler.pipeline_class)
        processor = self._dispatcher.targetctx.codegen().magic_tuple()
        return fingerprint(self._key(), versions, settings, options, processor)

    def path(self, signature: Any) -> Path | None:
        """None if the digest is valid in this process only, since no other could tell whether the code is stale."""
        digest = fingerprint(self._digest, tuple(sigutils.normalize_signature(signature)[0]))
        name = f"{self._dispatcher.py_func.__name__}-{digest}.bin"
        return cache_folder() / name if outlives_process(digest) else None

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        if (path := self.path(signature)) is None or (content := read_entry(path)) is None:
            return None
        try:
            symbols, reduced = pickle.loads(content)
            _prepare_to_load(target_context, symbols)
            return compiler.CompileResult._rebuild(target_context, *reduced)
        except (OSError, ImportError, AttributeError):
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        Ledger.compiled += 1
        if (path := self.path(signature)) is None or result.library.has_dynamic_globals:  # addresses in this process
            return
        with contextlib.suppress(pickle.PicklingError, TypeError):
            write_entry(path, serialize.dumps((_symbols_needed(result.library), result._reduce())))


@contextlib.contextmanager
def _distinct_symbols() -> Iterator[None]:
    """Numba tells functions of one name apart by a counter, which starts at 1 in every process.

    If two entries had a symbol in common, the one loaded second would call the other's helper.
    """
    usual, FunctionIdentity._unique_ids = FunctionIdentity._unique_ids, itertools.count(uuid.uuid4().int >> 68)
    try:
        yield
    finally:
        FunctionIdentity._unique_ids = usual


def _symbols_needed(library: Any) -> list[str]:
    """The functions and data of this process that some machine code refers to by name."""
    module = library._final_module
    names = [item.name for item in (*module.functions, *module.global_variables) if item.is_declaration]
    return list(filter(binding.address_of_symbol, names))


def _prepare_to_load(target_context: Any, symbols: list[str]) -> None:
    """Skip Numba's full set-up where possible. Its imports, SciPy among them, are a quarter of a small job's time."""
    rtsys.initialize(target_context)
    if not all(map(binding.address_of_symbol, symbols)):
        target_context.refresh()


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Hold Numba's lock, and add the time taken to `Ledger.seconds`."""
    with global_compiler_lock:
        start = time.perf_counter()
        Ledger.depth += 1
        try:
            yield
        finally:
            Ledger.depth -= 1
            if Ledger.depth == 0:
                Ledger.seconds += time.perf_counter() - start
