"""One program on one rank's share of a graph: its state, mailboxes and threads, put together."""

import dataclasses
import functools
from typing import Any

import numpy as np

from pregel.compile.types.buffers import contents
from pregel.engine.compute.dispatch import Dispatcher, combining_failed
from pregel.engine.compute.executors import CompiledExecutor, Executor, InterpretedExecutor
from pregel.engine.edges.exchange import EdgeExchange
from pregel.engine.frame.fields import HALTED, RETIRED
from pregel.engine.frame.kernels import plain_kernels
from pregel.engine.frame.threads import ThreadPool
from pregel.engine.messages import inbox, wire
from pregel.engine.messages.codec import Codec
from pregel.engine.messages.exchange import MessageExchange
from pregel.engine.messages.payloads import MAX_THREADS
from pregel.engine.settings import Settings
from pregel.engine.stages import Stage
from pregel.engine.state.aggregators import Aggregators
from pregel.engine.state.columns import DTYPES, Columns
from pregel.engine.user_errors import USER_ERRORS, marked
from pregel.errors import ProgramError
from pregel.graph.ids.lookup import build_lookup
from pregel.graph.ids.search import owned_slots
from pregel.graph.local import LocalGraph
from pregel.graph.partition import GraphPartition


class RankEngine:
    def __init__(
        self, stage: Stage, partition: GraphPartition, graph: LocalGraph, aggregators: Aggregators, settings: Settings
    ) -> None:
        self.stage, self.partition, self.graph, self.aggregators, self.comm = (
            stage,
            partition,
            graph,
            aggregators,
            partition.comm,
        )
        self._settings, declaration = settings, stage.declaration
        threads = 1 if stage.interpreted else min(settings.threads, MAX_THREADS)
        self.workers = ThreadPool(threads, settings.schedule == "dynamic", aggregators.words)
        self.frame = self.workers.frames[0]
        self.state = Columns(declaration.state, "State", graph.owned)
        self.edge_state = Columns(declaration.edge_state, "EdgeState", len(graph.outgoing.slots))
        self.codecs = {"edge_message": Codec(declaration.edge_message), "row": Codec(declaration.row)}
        # Objects are merged only once they have been decoded. Messages that are to be shuffled are merged after that.
        is_late = declaration.sends_objects or (settings.shuffle is not None and stage.interpreted)
        self._fold = declaration.message.combiner if settings.combine and is_late else None
        combiner = declaration.message.combiner if settings.combine and not is_late else None
        self.codecs["message"] = Codec(dataclasses.replace(declaration.message, combiner=combiner))
        self._shuffler = None if settings.shuffle is None else np.random.default_rng([settings.shuffle, self.comm.rank])
        self._looks_up_ghosts = stage.sends_to_ids or (declaration.intersects and self.comm.size > 1)
        self._fill_frame()

    def _fill_frame(self) -> None:
        f, owned = self.frame, self.graph.owned
        f.set_graph(self.graph)
        f.rank, f.ranks, f.directed = self.comm.rank, self.comm.size, self.partition.directed
        f.seed = self._settings.seed % 2**63
        f.status, f.queue, f.queued = np.zeros(owned, np.uint8), np.arange(owned + 1, dtype=np.uint32), owned
        f.tallies, f.tally_words = np.asarray(f.tail), self.aggregators.words
        f.reports = np.zeros(self.aggregators.words * self.comm.size, np.int64)

    def start(self) -> None:
        """Collective: compile the program and open the mailboxes. A stage with no `compute` needs neither."""
        stage, f = self.stage, self.frame
        columns = {"state_at": self.state, "edge_state_at": self.edge_state}
        self._executor: Executor = (
            InterpretedExecutor(stage, f, self.codecs, columns, self.aggregators, self._fold)
            if stage.interpreted
            else CompiledExecutor(stage, f, self.codecs, columns, self.aggregators)
        )
        chunk = self._settings.chunk if len(self.workers.frames) > 1 else 2**62  # so one thread never shares work out
        self.post = MessageExchange(
            self.partition, self.graph, self.workers, self.codecs["message"], stage.interpreted, chunk
        )
        self.edges = None
        if stage.removes_edges or stage.declaration.intersects or stage.declaration.edge_message.shape:
            codec = self.codecs["edge_message"]
            self.edges = EdgeExchange(self.comm, self.graph, self.workers, self.post, codec, stage.interpreted, chunk)
        self.compute = Dispatcher(
            stage, self._executor, self.workers, self.post, self.edges, self.state, self.aggregators, chunk
        ).compute
        if self._looks_up_ghosts:
            f.lookup, f.lookup_mask = self.lookup, len(self.lookup) - 1
        self.totals = f.totals

    @functools.cached_property
    def lookup(self) -> np.ndarray:
        return build_lookup(self.graph.ids[: None if self._looks_up_ghosts else self.graph.owned], room=1)

    def slots_of(self, ids: np.ndarray) -> np.ndarray:
        """-1 for an id that this rank does not own."""
        return owned_slots(self.graph, self.lookup, ids)

    def exchange(self) -> list[Any]:
        """Collective: deliver this superstep's messages. Returns its aggregates."""
        totals = self.totals
        try:
            has_strays = self.post.exchange()
            if changes_graph := totals[wire.REQUESTS] % wire.CHECKPOINT_REQUEST:
                self._deliver_without_waking()
            else:
                self._deliver()
            aggregates = self.aggregators.collect(self.frame.reports) if self.aggregators.words else []
        except ProgramError:
            raise
        except USER_ERRORS as error:
            raise combining_failed(error, self.stage, self.frame)  # noqa: B904
        if totals[wire.DISCORD]:
            raise ProgramError(
                f"the attributes of {self.stage.declaration.name} differ between ranks in superstep "
                f"{self.frame.superstep}. Its master and before_supersteps must set the same on every rank: "
                "seed any random numbers, and use no clock."
            )
        if has_strays and not changes_graph:
            raise self.stray_error(*contents(self.frame.strays)[:2])
        if self._shuffler is not None:
            self.post.shuffle(self._shuffler)
        return aggregates

    def _deliver(self) -> None:
        self.post.deliver()
        if self.post.handle_columns:
            self.post.fetch_payloads()
        if self.edges and self.totals[wire.EDGE_TRAFFIC]:
            self.edges.settle()

    def _deliver_without_waking(self) -> None:
        """Messages count on the changed graph, where an edge may have gone, or a retired vertex been replaced."""
        status = np.asarray(self.frame.status)
        votes = status.copy()
        status[votes == RETIRED] = HALTED
        self._deliver()
        status[:] = votes

    def stray_error(self, id: int, sender: int) -> ProgramError:
        return ProgramError(
            f"{self.stage.declaration.name} failed at vertex {marked(sender)} in superstep {self.frame.superstep}: it "
            f"sent a message to {marked(id)}, and there is no such vertex. Send only to ids that exist, and have not "
            "been removed." + self.stage.lines_sending_to_ids()
        )

    def refresh(self) -> None:
        self._executor.refresh()

    def requeue(self, wake_all: bool = False) -> None:
        plain_kernels[inbox.requeue](self.frame.address, wake_all)

    def row_columns(self) -> dict[str, np.ndarray]:
        """What has been emitted here."""
        fields = self.codecs["row"].shape.fields
        words = contents(self.frame.rows).reshape(-1, len(fields))
        return {
            field.name: column.view(np.float64)
            if field.kind is float
            else column.astype(DTYPES[field.kind], copy=False)
            for field, column in zip(fields, words.T.copy(), strict=True)
        }
