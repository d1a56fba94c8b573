"""Turns an exception in a user's code into one message that names the vertex, the superstep and the line."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pregel.comm.failure import is_agreed
from pregel.compile.frontend.diagnosis import where
from pregel.compile.stdlib.builtin_functions import CompiledExit
from pregel.errors import InputError, PregelError, ProgramError
from pregel.graph.partition import GraphPartition

# Only all the ranks together can turn an id back into the user's text, so until then a message holds it marked.
_MARKED_ID = re.compile("\0(-?[0-9]+)\0")
USER_ERRORS = (Exception, SystemExit)


def marked(id: int) -> str:
    return f"\0{id}\0"


def user_error(error: BaseException, doing: str) -> BaseException:
    """The error to raise in place of one from a user's code. `doing` says what ran: "PageRank.master failed"."""
    if isinstance(error, MemoryError) or is_agreed(error):
        return error
    if isinstance(error, InputError):
        return InputError(f"{doing}: {error}") if _MARKED_ID.search(doing) else error
    if isinstance(error, SystemExit | CompiledExit):
        cause = "it called sys.exit. To end a run, vote to halt, or call run.halt() in master"
    elif isinstance(error, StopIteration) and not str(error):  # Numba's min and max
        cause = "ValueError: min() or max() of an empty sequence. Test `if messages:` first, or give default="
    elif "op code RERAISE" in str(error):  # Numba's words
        cause = (
            "an error was raised inside `except` or `finally`, and compiled code cannot say which. --mode python can"
        )
    else:
        cause = str(error) if isinstance(error, PregelError) else f"{type(error).__name__}: {error}".removesuffix(": ")
    failure = ProgramError(f"{doing}: {cause}{where(error)}")
    failure.__cause__ = error
    return failure


def users_ids(partition: GraphPartition, ids: Any) -> list[Any]:
    """Collective: these ids as the user wrote them."""
    ids = np.asarray(ids, np.int64)
    if partition.names is None:
        return ids.tolist()
    is_vertex = (ids >= 0) & (ids < partition.names.count)
    names = iter(partition.names.lookup(ids[is_vertex]).to_pylist())
    return [next(names) if known else id for id, known in zip(ids.tolist(), is_vertex, strict=True)]


@contextlib.contextmanager
def naming_vertices(partition: GraphPartition) -> Iterator[None]:
    """Collective: fail on all ranks or on none, with marked ids put into the user's terms."""
    try:
        with partition.comm.together():
            yield
    except PregelError as error:
        ids = [int(id) for id in _MARKED_ID.findall(str(error))]
        if ids:
            names = iter(users_ids(partition, ids))
            error.args = (_MARKED_ID.sub(lambda _: repr(next(names)), str(error)),)
        raise
