"""The run report: plain data, the same on every rank."""

import enum
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import pregel
from pregel.comm import Communicator
from pregel.io.composite.json_text import as_json_data
from pregel.job.resources import peak_rss_bytes
from pregel.program.parameters import Parameterised, parameter_values

VERSION = 1
PHASES = ("load", "compile", "compute", "write")
Report = dict[str, Any]
Rows = list[dict[str, Any]]


def make_report(
    comm: Communicator, names: Sequence[str], programs: Sequence[Parameterised], seconds: dict[str, float], **facts: Any
) -> Report:
    """Collective. Every report has every key; `facts` fill those that this kind of run knows."""
    params = [plain(parameter_values(program)) for program in programs]
    return {
        "report_version": VERSION,
        "pregel_version": pregel.__version__,
        "program": " + ".join(names),
        "programs": [{"program": name, "params": values} for name, values in zip(names, params, strict=True)],
        "ranks": comm.size,
        "threads": 1,
        "mode": None,
        "input": {},
        **dict.fromkeys(["vertices", "edges", "loops", "repeats", "supersteps", "messages", "bytes_sent"], 0),
        "seconds": slowest(comm, seconds),
        "peak_rss_bytes": comm.allgather(peak_rss_bytes(), "peak memory"),
        "resumed_from": None,
        "output": None,
        "columns": [],
        "rows": 0,
        "warnings": [],
        "summary": {},
        "steps": [],
    } | facts


def slowest(comm: Communicator, seconds: dict[str, float]) -> dict[str, float]:
    everyones = comm.allgather(seconds, "times")
    return {phase: max(times.get(phase, 0.0) for times in everyones) for phase in PHASES}


def plain(value: Any) -> Any:
    """`value` in the types that strict JSON has, where infinity and NaN are null."""
    if isinstance(value, enum.Enum | set | frozenset):
        return plain(as_json_data(value))
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, dict):
        return {str(plain(key) if isinstance(key, enum.Enum) else key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return plain(value.tolist()) if isinstance(value, np.ndarray | np.generic) else str(value)
