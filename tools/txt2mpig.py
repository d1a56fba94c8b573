"""txt2mpig: any graph that pregel reads, as an .ecg. The input is parsed once, and the edges wait on disk."""

import contextlib
import dataclasses
import math
import os
from pathlib import Path

import numpy as np

from pregel.comm import Communicator, single
from pregel.errors import InputError
from pregel.io.ecg import create_ecg
from pregel.io.files import atomic
from pregel.io.id_file import id_file_path
from pregel.io.read import input_files
from pregel.io.source import GraphSource
from pregel.io.spec import InputSpec
from pregel.io.wording import counted
from pregel.job.cli.console import run_console
from pregel.job.tool import Tool, ToolOutcome

from .common import add_input_flags, check_block, ecg_parser, input_of, name_warnings, run_and_print
from .conversion.merging import sorted_pairs
from .conversion.numbering import Numbering
from .conversion.spool import open_spool


class Txt2mpig(Tool):
    """Convert a graph in any format that pregel reads to an .ecg, which loads faster."""

    block: int = 1 << 20

    def check_parameters(self) -> None:
        check_block(self.block)

    def run(self, comm: Communicator, input: InputSpec | None, output: Path | None) -> ToolOutcome:
        assert input is not None and output is not None
        _check_output(comm, input, output)
        with comm.together(), open_spool(output) as aside, open_spool(output) as runs:
            numbering, edges_read, loops = Numbering(aside), 0, 0
            with GraphSource(comm, input, weighted=False) as source:
                for batch in source:
                    edges_read += len(batch.sources)
                    loops += numbering.add(batch.sources, batch.targets)
                    numbering.add(batch.vertices, batch.vertices)
                has_weights = comm.broadcast(comm.rank == 0 and _has_weights(source, input))
            read_as = source.interpretation
            ids = numbering.finish(comm, read_as.text_ids)

            # Every round of the merge visits every run, so tiny blocks would take quadratic time.
            block = max(self.block, _least_block(comm.max(numbering.pairs)))
            pairs = vertices = 0
            with create_ecg(comm, output, ids) as file:
                for merged in sorted_pairs(comm, numbering, runs, block, keep_repeats=input.duplicates == "keep"):
                    file.append(merged)
                    pairs += len(merged)
                    vertices += int(np.count_nonzero(merged[:, 0] == merged[:, 1]))

        loops, edges = comm.sum(loops), comm.sum(pairs - vertices)
        summary: dict[str, object] = {"loops_dropped": loops, "repeats_merged": comm.sum(edges_read) - loops - edges}
        if ids is not None and not atomic.goes_to_stream(comm, output):
            summary["id_file"] = str(id_file_path(output))
        warnings = read_as.warnings + _losses(loops, has_weights, read_as.directed and edges > 0)
        warnings += name_warnings(comm, output)
        return ToolOutcome(summary, warnings, comm.sum(vertices), edges, read_as.description)


def _least_block(pairs: int) -> int:
    return 64 * math.isqrt(pairs)


def _check_output(comm: Communicator, input: InputSpec, output: Path) -> None:
    with comm.together():
        for path in input_files(input) if comm.rank == 0 and not atomic.is_stream(output) else []:
            for written in (output, id_file_path(output)):
                if os.path.exists(written) and os.path.exists(path) and os.path.samefile(written, path):
                    raise InputError(f"the output {written} would replace the input {path}. Choose another output.")
    atomic.check_writable(comm, output)


def _has_weights(source: GraphSource, input: InputSpec) -> bool:
    """Look at the first edges again. Reading all with weights would refuse a third column that holds something else."""
    first = max(source.files, key=lambda file: file.size)
    read_as = source.interpretation.description
    spec = dataclasses.replace(input, path=first.path, format=read_as["format"], vertices=None)
    with contextlib.suppress(InputError), GraphSource(single(), spec, weighted=True) as again:
        weights = next((batch.weights for batch in again if len(batch.sources)), None)
        return weights is not None and bool((weights != 1).any())
    return False


def _losses(loops: int, has_weights: bool, directed: bool) -> list[str]:
    losses = {
        f"An .ecg cannot keep loops: {counted(loops, 'loop')} dropped. Their vertices remain.": loops > 0,
        "An .ecg cannot keep weights, and the input has some: every edge will weigh 1.": has_weights,
        "An .ecg cannot keep direction, and the input was read as directed: every edge will go both ways.": directed,
    }
    return [warning for warning, applies in losses.items() if applies]


def main() -> int:
    parser = ecg_parser("txt2mpig", Txt2mpig.__doc__ or "")
    add_input_flags(parser)
    return run_console(parser, lambda comm, given: run_and_print(comm, Txt2mpig, given, input_of(given)))
