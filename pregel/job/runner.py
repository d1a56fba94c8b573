"""The steps of a run on one rank: load a graph, run programs on it, write the result, and make the report."""

import contextlib
import copy
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pregel.comm import Communicator
from pregel.compile.cache.entries import cache_warnings
from pregel.compile.cache.machine_code import Ledger
from pregel.engine.outcome import Outcome
from pregel.engine.run.chain import run_chain
from pregel.engine.settings import CheckpointSettings, Settings
from pregel.graph.edge_list import EdgeList
from pregel.graph.ids.partitioners import Partitioner
from pregel.graph.partition import GraphPartition, distribute
from pregel.graph.table import Table
from pregel.io.read import read_graph
from pregel.io.results import write_table
from pregel.io.spec import InputSpec
from pregel.job.config.schema import DEFAULT_CHECKPOINT_SECONDS, Options, Output
from pregel.job.report.contents import PHASES, make_report
from pregel.job.report.progress import Progress
from pregel.job.resources import default_threads
from pregel.program.edge_data import DataField
from pregel.program.vertex_program import VertexProgram


class Runner:
    """Making one, and every method, is collective."""

    def __init__(self, comm: Communicator, options: Options, progress: Progress) -> None:
        comm.round_bytes = options.round_bytes
        self.comm = comm
        self.seconds = dict.fromkeys(PHASES, 0.0)
        self.warnings: list[str] = []
        self._options = options
        self._progress = progress
        usable = default_threads(comm)  # collective, so it is called even where the job sets the threads
        self._threads = options.threads or (1 if options.mode == "python" else usable)
        self._facts: dict[str, Any] = {}

    def load_file(
        self,
        input: InputSpec,
        weighted: bool,
        partitioner: Partitioner | None = None,
        data_fields: tuple[DataField, ...] = (),
    ) -> GraphPartition:
        def read() -> EdgeList:
            return read_graph(self.comm, input, weighted, self._progress.reading, data_fields)

        return self.load(read, partitioner, input)

    def load(self, read: Callable[[], EdgeList], partitioner: Partitioner | None, input: InputSpec) -> GraphPartition:
        with self.timing("load"):
            self._progress.phase("reading")
            edge_list = read()
            self._warn(edge_list.warnings)
            self._progress.phase("distributing")
            partition = distribute(self.comm, edge_list, partitioner, input.duplicates == "keep")
        self._warn(cache_warnings(self.comm))
        return partition

    def load_state(self, partition: GraphPartition, state: Any, programs: Sequence[VertexProgram]) -> Table | None:
        if state is None:
            return None
        from pregel.job.inputs.initial_state import initial_state

        with self.timing("load"):
            table, warnings = initial_state(partition, state, programs)
        self._warn(warnings)
        return table

    def compute(
        self,
        partition: GraphPartition,
        programs: Sequence[VertexProgram],
        initial: Table | None = None,
        resume: bool = False,
        last: bool = False,
    ) -> Outcome:
        if resume and self._options.checkpoint is None:
            self._progress.note("The job names no checkpoint.dir to resume from: starting from the beginning.")
        outcome = run_chain(partition, list(programs), self._settings(resume), self._progress, initial, last)
        self._progress.phase("finishing")
        for phase, spent in outcome.seconds.items():
            self.seconds[phase] += spent
        self._warn(outcome.warnings + cache_warnings(self.comm))
        self._facts["input"] = copy.deepcopy(partition.description)  # the report is the caller's to change
        return outcome

    def write(self, table: Table, output: Output) -> None:
        with self.timing("write"):
            self._progress.phase("writing")
            self._warn(write_table(self.comm, table, Path(output.path), output.verbatim))
        self._facts["output"] = output.path

    def report(self, names: Sequence[str], programs: Sequence[VertexProgram], outcome: Outcome) -> dict[str, Any]:
        counts = ("vertices", "edges", "loops", "repeats", "supersteps", "messages", "resumed_from", "summary", "steps")
        return make_report(
            self.comm,
            names,
            programs,
            self.seconds,
            **{name: getattr(outcome, name) for name in counts},
            **self._facts,
            bytes_sent=self.comm.sum(self._progress.bytes_sent),
            threads=self.comm.max(self._threads if "compiled" in outcome.modes else 1),
            mode="python" if "python" in outcome.modes else "compiled",
            columns=list(outcome.table.columns),
            rows=self.comm.sum(max(map(len, outcome.table.columns.values()), default=0)),
            warnings=self.warnings,
        )

    @contextlib.contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """Charge the block to a phase, except what it spends on compiling."""
        start, compiling_before = time.perf_counter(), Ledger.seconds
        yield
        spent = time.perf_counter() - start
        compiling = min(Ledger.seconds - compiling_before, spent)  # simulated ranks share the ledger
        self.seconds["compile"] += compiling
        self.seconds[phase] += spent - compiling

    def _warn(self, warnings: Sequence[str]) -> None:
        for warning in warnings:
            if warning not in self.warnings:
                self.warnings.append(warning)
                self._progress.warning(warning)

    def _settings(self, resume: bool) -> Settings:
        options, checkpoint = self._options, None
        if (saving := options.checkpoint) is not None:
            seconds = saving.seconds or (None if saving.every else DEFAULT_CHECKPOINT_SECONDS)
            checkpoint = CheckpointSettings(Path(saving.dir), saving.every, seconds, saving.keep, resume)
        return Settings(
            mode=options.mode,
            threads=self._threads,
            schedule=options.schedule,
            chunk=options.chunk,
            seed=options.seed,
            max_supersteps=options.max_supersteps,
            trace=tuple(options.trace),
            checkpoint=checkpoint,
        )
