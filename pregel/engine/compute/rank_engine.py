"""One program on one rank: its state, its messages and its threads, put together."""

import functools
from typing import Any

import numpy as np

from pregel.engine.compute.dispatch import Dispatcher, combining_failed
from pregel.engine.compute.executors import CompiledExecutor, Executor, InterpretedExecutor
from pregel.engine.compute.fields import RankFrame
from pregel.engine.edges.exchange import EdgeExchange
from pregel.engine.frame.active import HALTED, RETIRED, requeue
from pregel.engine.frame.kernels import plain_kernels
from pregel.engine.frame.threads import ThreadPool
from pregel.engine.messages import wire
from pregel.engine.messages.codec import codecs_of
from pregel.engine.messages.exchange import MessageExchange
from pregel.engine.messages.payloads import MAX_THREADS
from pregel.engine.settings import Settings
from pregel.engine.stages import Stage
from pregel.engine.state.aggregators import Aggregators
from pregel.engine.state.columns import Columns
from pregel.engine.state.edge_data import DataColumns
from pregel.engine.state.rows import columns_in
from pregel.engine.user_errors import USER_ERRORS, marked
from pregel.errors import ProgramError
from pregel.graph.editing.graph import EditableGraph
from pregel.graph.ids.lookup import build_lookup
from pregel.graph.ids.search import owned_slots
from pregel.graph.local import LocalGraph
from pregel.graph.partition import GraphPartition


class RankEngine:
    def __init__(
        self, stage: Stage, partition: GraphPartition, graph: LocalGraph, aggregators: Aggregators, settings: Settings
    ) -> None:
        self.stage, self.partition, self.graph, self.aggregators = stage, partition, graph, aggregators
        self.comm, self._settings, declaration = partition.comm, settings, stage.declaration
        threads = 1 if stage.interpreted else min(settings.threads, MAX_THREADS)
        self.pool = ThreadPool([RankFrame(aggregators.words) for _ in range(threads)], settings.schedule)
        self.frame = self.pool.frames[0]
        names = None if stage.interpreted else stage.names
        self.state = Columns(declaration.state, "State", graph.owned_capacity, names)
        self.edge_state = Columns(declaration.edge_state, "EdgeState", len(graph.outgoing.slots), names)
        self.edge_data = DataColumns(declaration.edge_data, graph.outgoing.data, graph.incoming.data)
        is_late = settings.shuffle is not None and stage.interpreted  # messages are shuffled before they are combined
        self.codecs = codecs_of(declaration, stage.interpreted, settings.combine, is_late)
        self._shuffler = None if settings.shuffle is None else np.random.default_rng([settings.shuffle, self.comm.rank])
        self._looks_up_ghosts = stage.sends_to_ids or (declaration.intersects and self.comm.size > 1)
        self._fill_frame()

    def _fill_frame(self) -> None:
        f, owned, capacity = self.frame, self.graph.owned, self.graph.owned_capacity
        f.set_graph(self.graph)
        f.rank, f.ranks, f.directed = self.comm.rank, self.comm.size, self.partition.directed
        f.seed = self._settings.seed % 2**63
        f.status, f.queue, f.queued = np.zeros(capacity, np.uint8), np.arange(capacity + 1, dtype=np.uint32), owned
        if isinstance(self.graph, EditableGraph):
            np.asarray(f.status)[~self.graph.live_vertices] = RETIRED
            self._name_a_live_slot()
        f.tallies, f.tally_words = np.asarray(f.tail), self.aggregators.words
        f.all_tallies = np.zeros(self.aggregators.words * self.comm.size, np.int64)

    def compile(self) -> None:
        """It raises ProgramError if the program cannot be compiled."""
        parts = self.stage, self.frame, self.codecs, self.state, self.edge_state, self.edge_data, self.aggregators
        if self.stage.interpreted:
            self.executor: Executor = InterpretedExecutor(*parts)
        else:
            self.executor = CompiledExecutor(*parts, self.pool.frames).compile()

    def start(self) -> None:
        """Collective, after `compile`: make room for messages. A stage with no `compute` needs neither."""
        stage, f, pool = self.stage, self.frame, self.pool
        chunk = self._settings.chunk if f.threads > 1 else 2**62  # so that one thread never divides its work
        self.messages, self.edges = MessageExchange(self.partition, self.graph, pool, self.codecs.message, chunk), None
        if stage.removes_edges or stage.declaration.intersects or stage.declaration.edge_message.shape:
            self.edges = EdgeExchange(self.comm, self.graph, pool, self.messages, self.codecs.edge_message, chunk)
        self._dispatcher = Dispatcher(self.executor, pool, self.messages, self.edges, chunk)
        if self._looks_up_ghosts:
            f.lookup, f.lookup_mask = self.lookup, len(self.lookup) - 1
        self.totals = f.totals

    @functools.cached_property
    def lookup(self) -> np.ndarray:
        if isinstance(self.graph, EditableGraph):
            return self.graph.lookup
        return build_lookup(self.graph.ids[: None if self._looks_up_ghosts else self.graph.owned], room=1)

    def slots_of(self, ids: np.ndarray) -> np.ndarray:
        """-1 for an id that this rank does not own."""
        return owned_slots(self.graph, self.lookup, ids)

    def follow_graph(self) -> None:
        """After the graph has been changed in place."""
        self.frame.set_graph(self.graph)
        self.messages.follow_graph()
        self._name_a_live_slot()

    def _name_a_live_slot(self) -> None:
        """`v.send` tries `last_named_slot` before the lookup table, and must not find a removed vertex there."""
        slot = int(np.asarray(self.graph.live_vertices).argmax())
        for frame in self.pool.frames:
            frame.last_named_slot = slot

    def compute(self) -> None:
        """Run this superstep's vertices."""
        self._dispatcher.compute()

    def exchange(self) -> None:
        """Collective: send this superstep's messages, and fill `totals`."""
        try:
            self._has_undeliverable = self.messages.exchange()
        except ProgramError:
            raise
        except USER_ERRORS as error:
            raise combining_failed(error, self.stage, self.frame)  # noqa: B904

    def deliver(self, wakes: bool = True) -> tuple[int, list[Any]]:
        """Collective: fill the inboxes. Returns the mode of delivery, and the aggregates."""
        try:
            delivery = self._deliver() if wakes else self._deliver_without_waking()
            aggregates = self.aggregators.collect(self.frame.all_tallies, self.comm) if self.aggregators.words else []
        except ProgramError:
            raise
        except USER_ERRORS as error:
            raise combining_failed(error, self.stage, self.frame)  # noqa: B904
        if self.totals[wire.OTHER_CHECKSUMS]:
            raise ProgramError(
                f"the attributes of {self.stage.declaration.name} differ between ranks in superstep "
                f"{self.frame.superstep}. Its master and before_supersteps must set the same on every rank: "
                "seed any random numbers, and use no clock."
            )
        if self._has_undeliverable and not self.totals[wire.EDITS]:
            raise self.undeliverable_error(*self.messages.undeliverable_rows()[0, :2])
        if self._shuffler is not None:
            self.messages.shuffle(self._shuffler)
        return delivery, aggregates

    def _deliver(self) -> int:
        delivery = self.messages.deliver()
        if self.messages.payload_columns:
            self.messages.fetch_payloads()
        if self.edges and self.totals[wire.EDGE_TRAFFIC]:
            self.edges.exchange()
        return delivery

    def _deliver_without_waking(self) -> int:
        """Whom a message wakes is decided on the next engine, where an edge may be gone or a retired vertex new."""
        status = np.asarray(self.frame.status)
        votes = status.copy()
        status[votes == RETIRED] = HALTED
        delivery = self._deliver()
        status[:] = votes
        return delivery

    def undeliverable_error(self, id: int, sender: int) -> ProgramError:
        return ProgramError(
            f"{self.stage.declaration.name} failed at vertex {marked(sender)} in superstep {self.frame.superstep}: it "
            f"sent a message to {marked(id)}, and there is no such vertex. Send only to ids that exist, and have not "
            "been removed." + self.stage.lines_sending_to_ids()
        )

    def requeue(self, wake_all: bool = False) -> None:
        plain_kernels[requeue](self.frame.address, wake_all)

    def row_columns(self) -> dict[str, np.ndarray]:
        """What has been emitted here."""
        return columns_in(self.frame.rows, self.codecs.row)
