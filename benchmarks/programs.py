"""Vertex programs that are run as a user's file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pregel import Aggregator, Partitioner, Run, Share, Sum, Vertex, VertexId, VertexProgram

REMOVE_EDGE, REMOVE_VERTEX, ADD_VERTEX, ADD_EDGE = range(4)  # the requests in the script of Rewire


class Rank(VertexProgram):
    """PageRank as a newcomer would write it."""

    damping: float = 0.85

    class State:
        rank: float = 0.0

    message = float
    combiner = Sum
    stranded = Aggregator(float, Sum)
    change = Aggregator(float, Sum)

    def compute(self, v: Vertex[State, float], messages: Sequence[float]) -> None:
        rank = 1 / v.num_vertices
        if v.superstep > 0:
            arriving = sum(messages) + self.stranded.value / v.num_vertices
            rank = (1 - self.damping) / v.num_vertices + self.damping * arriving
        self.change.add(abs(rank - v.state.rank))
        v.state.rank = rank
        if v.out_degree > 0:
            v.send_to_neighbors(rank / v.out_degree)
        else:
            self.stranded.add(rank)

    def master(self, run: Run) -> None:
        if self.change.value < 1e-12:
            run.halt()


class Relay(VertexProgram):
    """One token wanders along edges, so each superstep has one active vertex and one message."""

    source: VertexId
    hops: int

    class State:
        visits: int = 0

    message = int
    combiner = Sum

    def compute(self, v: Vertex[State, int], messages: Sequence[int]) -> None:
        if v.superstep > 0 or v.id == self.source:
            v.state.visits += 1
            if v.superstep < self.hops:
                v.edges[v.superstep * 7919 % 10007 % v.out_degree].send(1)
        v.vote_to_halt()


class Census(VertexProgram):
    """Says in its summary what each rank holds."""

    def compute(self, v: Vertex[Any, Any], messages: Sequence[Any]) -> None:
        v.vote_to_halt()

    def after_supersteps(self, share: Share) -> dict[str, Any]:
        ghosts = share.num_places - len(share.ids)
        return {"shares": share.allgather([len(share.ids), ghosts, len(share.targets)])}


class Parcel(NamedTuple):
    """64 bytes, which all follow from the sender and the serial number."""

    serial: int
    a: int
    b: int
    c: int
    d: int
    e: int
    f: int
    g: int


def parcel(sender: int, serial: int) -> Parcel:
    x = (sender * 1_000_003 + serial) * 65_537
    return Parcel(serial, x, 3 * x + 1, 5 * x + 2, 7 * x + 3, 11 * x + 4, 13 * x + 5, 17 * x + 6)


class Flood(VertexProgram):
    """In one superstep each even vertex sends parcels to the next vertex, which inspects every one."""

    parcels: int

    class State:
        received: int = 0
        intact: int = 0
        squares: int = 0  # of the serial numbers, to notice one that comes in place of another

    message = Parcel

    def compute(self, v: Vertex[State, Parcel], messages: Sequence[Parcel]) -> None:
        if v.superstep == 0 and v.id % 2 == 0:
            for serial in range(self.parcels):
                v.send(v.id + 1, parcel(v.id, serial))
        for found in messages:
            v.state.received += 1
            v.state.squares += found.serial * found.serial
            if found == parcel(v.id - 1, found.serial):
                v.state.intact += 1
        v.vote_to_halt()


class RoundRobin(Partitioner):
    def owners(self, ids: np.ndarray, ranks: int) -> np.ndarray:
        return ids % ranks


class Rewire(VertexProgram):
    """One vertex makes a few requests in each round. At the end, every vertex describes its neighbours."""

    asker: VertexId
    rounds: int
    script: list[int]  # a kind and two ids for each request, with equally many requests in each round

    class State:
        degree: int = 0
        neighbour_sum: int = 0

    def compute(self, v: Vertex[State, Any], messages: Sequence[Any]) -> None:
        if v.superstep > self.rounds:
            v.state.degree, v.state.neighbour_sum = v.out_degree, sum(v.neighbors)
        if v.id != self.asker or v.superstep > self.rounds:
            v.vote_to_halt()
            return
        length = len(self.script) // self.rounds
        for at in range(v.superstep * length, min((v.superstep + 1) * length, len(self.script)), 3):
            kind, first, second = self.script[at], self.script[at + 1], self.script[at + 2]
            if kind == REMOVE_EDGE:
                v.remove_edge(first, second)
            elif kind == REMOVE_VERTEX:
                v.remove_vertex(first)
            elif kind == ADD_VERTEX:
                v.add_vertex(first)
            else:
                v.add_edge(first, second)

    def master(self, run: Run) -> None:
        if run.superstep == self.rounds:
            run.wake_all()
