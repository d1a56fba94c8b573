"""Checks that a program's answer does not depend on how the run is carried out."""

import dataclasses
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pregel.engine.stages import check_programs, needs_weights
from pregel.errors import InputError
from pregel.job.api import functions
from pregel.job.api.ranks import Ranks
from pregel.job.config.programs import build_programs
from pregel.job.config.schema import Options
from pregel.job.config.validation import validate
from pregel.testing.explanation import difference, explain
from pregel.testing.runs import Trial, Way
from pregel.testing.tolerance import Tolerance

_LOAD_KEYS = ("directed", "vertices", "duplicates", "partitioner")
_PATIENCE_AFTER_FAILURE = 10_000  # supersteps


def check_program(
    program: functions.Program | Sequence[functions.Program],
    graph: Any,
    /,
    *,
    ranks: Sequence[int] = (2, 3),
    threads: int = 2,
    shuffles: int = 3,
    combiner_off: bool = True,
    modes: Sequence[str] = ("auto", "python"),
    rtol: float = 1e-9,
    atol: float = 0.0,
    params: Mapping[str, Any] | None = None,
    state: Any = None,
    seed: int = 0,
    max_supersteps: int | None = None,
    **options: Any,
) -> functions.Result:
    """Run a program in many ways, and return its `Result` if they all agree. See docs/testing.md.

    Args:
        program, graph, params, state, seed, max_supersteps: As for `pregel.run`. Keep the graph small.
        ranks: The numbers of simulated ranks to try.
        threads: The number of threads in each rank to try, in compiled mode.
        shuffles: How many random orders of each vertex's messages to try.
        combiner_off: Whether to try without the message combiner too.
        modes: The modes to try. Every run is compared with a plain one on one rank, in the first mode. "auto"
            is "compiled" for a program that can be compiled.
        rtol, atol: How far floats may differ, relatively or absolutely. All other values must be equal.
        **options: The program's parameters, and `directed`, `vertices`, `duplicates` and `partitioner`.

    Raises:
        Disagreement: Two runs give different answers, or only one of them fails.
        PregelError: An argument is wrong, or every run fails.

    >>> from pregel.testing import check_program
    >>> check_program("bfs", [(1, 2), (2, 3)], modes=["python"], source=1)["depth"].tolist()
    [0, 1, 2]
    """
    __tracebackhide__ = True
    ranks, modes = _listed(ranks), _listed(modes)
    _check_arguments(ranks, threads, shuffles, modes, rtol, atol)
    chosen = validate(Options, {"seed": seed, "max_supersteps": max_supersteps})
    keys = {key: value for key in _LOAD_KEYS if (value := options.pop(key, None)) is not None}
    params = options | dict(params or {})
    programs = build_programs([(entry, {}) for _, entry in functions._chain_entries(program)], params)
    check_programs(programs)
    if not isinstance(graph, functions.Graph):
        graph = functions.load(graph, weighted=needs_weights(programs), **keys)
    elif keys:
        raise InputError(f"the graph is already loaded, so '{min(keys)}' comes too late. Pass it to pregel.load.")

    trial, tolerance = Trial(programs, graph, state, chosen), Tolerance(rtol, atol)
    plain, first_mode = trial.run(Way(modes[0])), modes[0]
    if first_mode == "auto" and len(really := plain.watchers[0].modes) < 2:
        plain.way = Way(min(really, default="compiled" if plain.outcome else "auto"))
        modes = _listed([plain.way.mode, *modes[1:]])
    trial.patience = _PATIENCE_AFTER_FAILURE if plain.error else 1000 + 10 * plain.watchers[0].supersteps
    has_combiner = any(declaration.message.combiner for declaration in trial.declarations)
    for way in _other_ways(ranks, threads, shuffles, modes, has_combiner, combiner_off):
        other = trial.run(way)
        if found := difference(trial, plain, other, tolerance):
            raise explain(trial, plain, other, found, tolerance) from plain.error or other.error
    if plain.error:
        raise plain.error
    settings: dict[str, Any] = {"mode": first_mode, "threads": 1, "seed": seed, "max_supersteps": max_supersteps}
    return functions.run(program, graph, params=params, state=state, **settings)


def _other_ways(
    ranks: list[int], threads: int, shuffles: int, modes: list[str], has_combiner: bool, combiner_off: bool
) -> Iterator[Way]:
    """The runs to compare with the plain one. Each changes one setting of an earlier run, which can then be blamed."""
    yield from map(Way, modes)
    # Compiled code combines messages as they are sent. Only the interpreter can shuffle them first.
    shuffling = "python" if has_combiner and "python" in modes else modes[0]
    yield from (Way(shuffling, shuffle=order) for order in range(1, shuffles + 1))
    divided = [Way(mode, count) for count in ranks if count > 1 for mode in modes]
    if threads > 1 and (threaded := [mode for mode in modes if mode != "python"]):
        divided += [Way(threaded[0], count, threads) for count in sorted({1, max(ranks, default=1)})]
    yield from divided
    if has_combiner and combiner_off:
        apart = Way(modes[0], combine=False)
        yield apart
        yield from (dataclasses.replace(apart, shuffle=order) for order in range(1, shuffles + 1))
        yield from (dataclasses.replace(way, combine=False) for way in divided[-1:])


def _listed(given: Any) -> list[Any]:
    return list(dict.fromkeys([given] if isinstance(given, str | numbers.Number) else given))


def _check_arguments(ranks: list[Any], threads: Any, shuffles: Any, modes: list[Any], rtol: Any, atol: Any) -> None:
    for count in ranks:
        try:
            Ranks(count or 0, None)
        except InputError as error:
            raise InputError(str(error).replace("simulate", "each of ranks", 1)) from None
    if not modes:
        raise InputError("modes is empty. Give some of 'auto', 'compiled' and 'python'.")
    for mode in modes:
        validate(Options, {"mode": mode, "threads": threads or 0})
    if not isinstance(shuffles, numbers.Integral) or shuffles < 0:
        raise InputError(f"shuffles must be a whole number of 0 or more, not {shuffles!r}.")
    for name, value in (("rtol", rtol), ("atol", atol)):
        if not isinstance(value, numbers.Real) or not 0 <= float(value) < math.inf:
            raise InputError(f"{name} must be a number of 0 or more, not {value!r}.")
