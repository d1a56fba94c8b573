"""Runs one chain on one graph in different ways, on simulated ranks."""

import copy
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pregel.comm import Communicator, simulate
from pregel.engine.compute.rank_engine import RankEngine
from pregel.engine.outcome import Outcome
from pregel.engine.run.chain import run_chain
from pregel.engine.run.tracing import Watcher
from pregel.engine.settings import Settings
from pregel.engine.snapshots.snapshot import edge_keys
from pregel.engine.stages import needs_weights, plan_stages, wanted_data
from pregel.errors import InputError, PregelError, ProgramError
from pregel.graph.edge_data import select_data
from pregel.graph.edge_list import EdgeBlock, EdgeList
from pregel.graph.partition import GraphPartition, distribute
from pregel.graph.table import Table
from pregel.job.api.graph import Graph
from pregel.job.config.schema import Options
from pregel.job.report.progress import Progress
from pregel.job.report.wording import counted
from pregel.job.runner import Runner
from pregel.program.vertex_program import VertexProgram


@dataclass(frozen=True)
class Way:
    """One way to carry out a run. None of it may change the answer."""

    mode: Any
    ranks: int = 1
    threads: int = 1
    combine: bool = True
    shuffle: int | None = None

    def __str__(self) -> str:
        parts = [f"{self.mode} mode", counted(self.ranks, "rank")]
        parts += [f"{self.threads} threads"] * (self.threads > 1)
        parts += ["combiner off"] * (not self.combine)
        parts += [f"messages shuffled (order {self.shuffle})"] * (self.shuffle is not None)
        return ", ".join(parts)


@dataclass
class Answer:
    """What a run came to, with the programs' own integers for ids."""

    way: Way
    watchers: list[Any]  # one for each rank
    error: PregelError | None = None
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    edges: list[tuple[Any, ...]] = field(default_factory=list)  # source, target and the public fields of EdgeState
    outcome: Any = None  # the first rank's


class LastEngine(Watcher):
    def __init__(self) -> None:
        self.engine: RankEngine | None = None
        self.supersteps = 0
        self.modes: set[str] = set()  # those in which the programs really ran
        self.aggregates: list[tuple[str, int, dict[str, Any]]] = []  # with the program and the superstep
        self._superstep = 0

    def before(self, engine: RankEngine) -> None:
        self.modes.add("python" if engine.stage.interpreted else "compiled")
        self.keep_aggregates()

    def keep_aggregates(self) -> None:
        """Those of the last superstep, which are combined after `after`. The report has only an outline of some."""
        if self.engine is not None:
            values = copy.deepcopy(self.engine.aggregators.values())
            self.aggregates.append((self.engine.stage.declaration.name, self._superstep, values))

    def after(self, engine: RankEngine) -> None:
        self.engine, self._superstep = engine, engine.frame.superstep
        self.supersteps += 1

    def graph_changed(self, engine: RankEngine) -> None:
        self.engine = engine


class Trial:
    """Holds the whole graph, to distribute it over any number of ranks: its source may not be there to read twice."""

    def __init__(self, programs: Sequence[VertexProgram], graph: Graph, state: Any, options: Options) -> None:
        if graph._ranks.mpi_comm is not None and graph.ranks > 1:
            raise InputError("check_program simulates its ranks, so it needs the whole graph. Load it without comm.")
        self.declarations = [stage.declaration for stage in plan_stages(programs)]
        self.patience: int | None = None  # the supersteps after which a run counts as endless
        self._programs, self._state, self._options, self._partitioner = programs, state, options, graph._partitioner
        needs = needs_weights(programs), wanted_data(programs)
        partitions = graph._ranks.each(lambda comm: graph._partition(self._runner(comm), *needs))
        self._keeps_repeats = partitions[0].keep_duplicates
        self._parts = [partition.edge_list() for partition in partitions]
        tables = [partition.names for partition in partitions if partition.names is not None]
        self._names = [name for table in tables for name in table.local.to_pylist()] if tables else None

    def name(self, id: int) -> Any:
        """An id as the user wrote it."""
        return self._names[id] if self._names is not None and 0 <= id < len(self._names) else id

    def run(self, way: Way, watcher: Callable[[], LastEngine] = LastEngine) -> Answer:
        answer, limit = Answer(way, [watcher() for _ in range(way.ranks)]), self._options.max_supersteps
        # Chunks of one vertex give every thread work on a small graph, and a static schedule can be repeated.
        varied = {key: getattr(way, key) for key in ("mode", "threads", "combine", "shuffle")}
        seed, supersteps = self._options.seed, limit or self.patience
        settings = Settings(**varied, schedule="static", chunk=1, seed=seed, max_supersteps=supersteps)

        def work(comm: Communicator) -> Outcome:
            partition = self._distribute(comm)
            initial = self._runner(comm).load_state(partition, self._state, self._programs)
            return run_chain(partition, self._programs, settings, initial=initial, watcher=answer.watchers[comm.rank])

        try:
            outcomes = simulate(way.ranks, work)
        except PregelError as error:
            answer.error = error
            return answer
        if not limit and "stopped_at_superstep_limit" in outcomes[0].summary:
            answer.error = ProgramError(f"it has not halted after {self.patience:,} supersteps")
        answer.outcome = outcomes[0]
        answer.watchers[0].keep_aggregates()
        answer.rows = [row for outcome in outcomes for row in _rows(outcome.table)]
        answer.edges = [row for each in answer.watchers if each.engine for row in _edges(each.engine)]
        return answer

    def _runner(self, comm: Communicator) -> Runner:
        return Runner(comm, self._options, Progress(comm))

    def _distribute(self, comm: Communicator) -> GraphPartition:
        def ours(column: Any) -> Any:
            return None if column is None else column[comm.rank :: comm.size].copy()

        names = None
        if self._names is not None:
            from pregel.graph.ids import strings
            from pregel.graph.ids.names import NameTable

            first, last = (len(self._names) * rank // comm.size for rank in (comm.rank, comm.rank + 1))
            names = NameTable(comm, strings.from_list(self._names[first:last]))
        whole = itertools.chain.from_iterable(part.blocks for part in self._parts)
        own = slice(comm.rank, None, comm.size)
        blocks = [
            EdgeBlock(ours(block.sources), ours(block.targets), ours(block.weights), select_data(block.data, own))
            for block in whole
        ]
        vertices = ours(np.concatenate([part.vertices for part in self._parts]))
        edge_list = EdgeList(blocks, self._parts[0].directed, vertices, names, data_fields=self._parts[0].data_fields)
        return distribute(comm, edge_list, self._partitioner, self._keeps_repeats)


def _rows(table: Table) -> list[tuple[Any, ...]]:
    columns = []
    for name, column in table.columns.items():
        cells = column.tolist() if column.ndim == 1 else list(column)
        for row in np.flatnonzero(table.missing.get(name, False)):
            cells[row] = None
        columns.append(cells)
    return list(zip(*columns, strict=True))


def _edges(engine: RankEngine) -> list[tuple[Any, ...]]:
    state = engine.edge_state
    live = engine.graph.live_half_edges
    public = {f"state.{name}": state.read(name, live) for name, field in state.fields.items() if field.is_public}
    missing = {f"state.{name}": mask[live] for name, mask in state.absent.items()}
    ends = {name: column for name, column in edge_keys(engine, live).items() if name != "repeat"}
    return _rows(Table(ends | public, missing=missing)) if public else []
