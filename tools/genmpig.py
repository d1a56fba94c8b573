"""genmpig: a random graph as an .ecg, with the same bytes for a seed on any number of ranks."""

import functools
import itertools
import math
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np

from pregel.comm import Communicator
from pregel.errors import InputError
from pregel.io.ecg import MAX_VERTICES, PAIR_BYTES, create_ecg
from pregel.io.files import atomic
from pregel.io.spec import InputSpec
from pregel.job.cli.console import run_console
from pregel.job.tool import Tool, ToolOutcome

from .common import check_block, ecg_parser, name_warnings, run_and_print
from .generators.gnp import Gnp
from .generators.grid import Grid
from .generators.kronecker import Kronecker
from .generators.model import PART_EDGES, Model, Part, pairs

_PARAMETERS = {"gnp": ("n", "p"), "kronecker": ("n", "scale", "edge_factor"), "grid": ("n", "p", "rows", "columns")}
_MOST_PARTS_AT_ONCE = 256  # a larger block is no faster


class Genmpig(Tool):
    """Write a random graph as an .ecg: exact G(n, p), Graph500 Kronecker, or a thinned grid."""

    takes_input = False

    model: Literal["gnp", "kronecker", "grid"] = "gnp"
    n: int | None = None
    p: float | None = None
    scale: int | None = None
    edge_factor: int | None = None
    rows: int | None = None
    columns: int | None = None
    seed: int = 0
    block: int = PART_EDGES

    def check_parameters(self) -> None:
        check_block(self.block)
        for name in sorted(set().union(*_PARAMETERS.values()) - set(_PARAMETERS[self.model])):
            if getattr(self, name) is not None:
                takes = ", ".join(_PARAMETERS[self.model])
                raise ValueError(f"the {self.model} model takes {takes}, but no {name}. Drop it, or set the model.")
        for name, least in {"n": 0, "scale": 0, "edge_factor": 0, "rows": 1, "columns": 1, "seed": 0}.items():
            if (value := getattr(self, name)) is not None and value < least:
                raise ValueError(f"{name} must be at least {least}, not {value}.")
        if self.p is not None and not 0 <= self.p <= 1:
            raise ValueError(f"p is a probability and must lie between 0 and 1, not {self.p}.")
        vertices = self._model().vertices
        if vertices > MAX_VERTICES:
            raise ValueError(f"an .ecg holds at most 2^32 = {MAX_VERTICES:,} vertices, not {vertices:,}.")

    def run(self, comm: Communicator, input: InputSpec | None, output: Path | None) -> ToolOutcome:
        assert output is not None
        model = self._model()
        with comm.together():
            if comm.rank == 0 and not atomic.is_stream(output):
                _check_room(output, PAIR_BYTES * (model.vertices + model.expected_edges))
        # Once glibc has freed a block this large, it keeps smaller ones instead of mapping fresh pages for every part.
        np.empty(24 << 20, np.uint8)
        parts = itertools.chain(_declarations(model.vertices), model.parts(self.seed))
        each = min(max(1, self.block // PART_EDGES), _MOST_PARTS_AT_ONCE)
        written = 0
        with create_ecg(comm, output) as file:
            while turn := list(itertools.islice(parts, each * comm.size)):
                start, end = (len(turn) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
                block = np.concatenate([np.empty((0, 2), "<u4"), *(part() for part in turn[start:end])])
                file.append(block)
                written += len(block)
        summary = {"model": self.model, "seed": self.seed}
        return ToolOutcome(summary, name_warnings(comm, output), model.vertices, comm.sum(written) - model.vertices)

    def _model(self) -> Model:
        if self.model == "kronecker":
            return self._kronecker()
        if self.model == "grid":
            return self._grid()
        if self.n is None or self.p is None:
            raise ValueError("the gnp model needs n, the number of vertices, and p, the probability of each edge.")
        return Gnp(self.n, self.p)

    def _kronecker(self) -> Kronecker:
        scale = self.n.bit_length() - 1 if self.scale is None and self.n else self.scale
        if scale is None:
            raise ValueError("the kronecker model needs scale, for 2^scale vertices.")
        if scale > 32:
            raise ValueError(f"an .ecg holds at most 2^32 vertices, so scale must be at most 32, not {scale}.")
        if self.n not in (None, 1 << scale):
            raise ValueError(
                f"a Kronecker graph has 2^scale vertices, and n = {self.n} is not 2^{scale}. Give scale alone."
            )
        edge_factor = 16 if self.edge_factor is None else self.edge_factor
        if edge_factor << scale >= 2**63:
            raise ValueError(f"edge_factor × 2^scale must be below 2^63. Lower edge_factor from {edge_factor}.")
        return Kronecker(scale, edge_factor)

    def _grid(self) -> Grid:
        side = self.rows or self.columns or math.isqrt(self.n or 0)
        if not side:
            raise ValueError("the grid model needs rows and columns; one of them alone makes a square.")
        other = side if self.n is None else max(1, self.n // side)
        rows, columns = self.rows or other, self.columns or (other if self.rows else side)
        if self.n not in (None, rows * columns):
            raise ValueError(
                f"a grid of {rows} × {columns} does not have n = {self.n} vertices. Give rows and columns alone."
            )
        return Grid(rows, columns, 1.0 if self.p is None else self.p)


def _declarations(count: int) -> Iterator[Part]:
    for start in range(0, count, PART_EDGES):
        yield functools.partial(_declared, start, min(start + PART_EDGES, count))


def _declared(start: int, end: int) -> np.ndarray:
    vertices = np.arange(start, end)
    return pairs(vertices, vertices)


def _check_room(output: Path, needed: float) -> None:
    with atomic.explained(output, InputError):
        folder = next((folder for folder in Path(os.path.realpath(output)).parents if folder.exists()), output)
        total, _, free = shutil.disk_usage(folder)
    if total and needed > free:  # some network file systems report no size at all
        raise InputError(
            f"this graph needs about {needed / 1e6:,.0f} MB, but the disk of {folder} has {free / 1e6:,.0f} MB free. "
            "Make a smaller graph, or write to another disk."
        )


def main() -> int:
    parser = ecg_parser("genmpig", Genmpig.__doc__ or "")
    parser.add_argument("--model", choices=_PARAMETERS, help="default: gnp")
    parser.add_argument("-n", metavar="VERTICES", help="the number of vertices")
    parser.add_argument("-p", metavar="PROBABILITY", help="gnp: of each pair's being an edge; grid: of keeping an edge")
    parser.add_argument("--scale", help="kronecker: 2^SCALE vertices")
    parser.add_argument("--edge-factor", help="kronecker: edges drawn for each vertex, before merging (default: 16)")
    parser.add_argument("--rows", help="grid: its height")
    parser.add_argument("--columns", help="grid: its width")
    parser.add_argument("--seed", help="default: 0")
    parser.add_argument("-m", action="store_true", help="changes nothing: the fast method is the exact one")
    return run_console(parser, lambda comm, arguments: run_and_print(comm, Genmpig, arguments, None))
