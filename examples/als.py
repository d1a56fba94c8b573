"""Alternating least squares: vectors for users and items whose products come close to the ratings.

Every edge must lead from a user to an item, and its weight is the rating. The two sides take turns. In its turn, each
vertex finds the vector that best fits its own ratings, given the other side's vectors. The penalty on a vector's length
grows with the number of its ratings. The users start from vectors that the job's `seed` picks.

Zhou et al., "Large-Scale Parallel Collaborative Filtering for the Netflix Prize", AAIM 2008.

    pregel-run examples/als.py:ALS ratings.csv -o factors.parquet
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pregel import InputError, Run, Vertex, VertexProgram, vector


class Rated(NamedTuple):
    rating: float
    factors: np.ndarray


class ALS(VertexProgram):
    rank: int = 4
    iterations: int = 10
    regularization: float = 0.1

    class State:
        factors: np.ndarray = vector("rank")

    weighted = True
    message = Rated
    turn = "users"

    def compute(self, v: Vertex[State, Rated], messages: Sequence[Rated]) -> None:
        if v.in_degree and v.out_degree:
            raise InputError("a vertex is both a user and an item; every edge must lead from a user to an item")

        if v.superstep == 0:
            v.state.factors = np.array([v.random() for _ in range(self.rank)])
        elif messages:
            gram = self.regularization * len(messages) * np.eye(self.rank)
            for message in messages:
                gram += np.outer(message.factors, message.factors)
            v.state.factors = np.linalg.solve(gram, sum(rating * factors for rating, factors in messages))

        if self.turn == "users":
            for edge in v.edges:
                edge.send(Rated(edge.weight, v.state.factors))
        else:
            for in_edge in v.in_edges:
                in_edge.send(Rated(in_edge.weight, v.state.factors))

    def master(self, run: Run) -> None:
        self.turn = "items" if self.turn == "users" else "users"
        if run.superstep == 2 * self.iterations:
            run.halt()
