import random
import sys

import numpy as np
import pytest
from support import run_command

from pregel.comm import simulate
from pregel.errors import InputError
from pregel.graph.edge_list import EdgeBlock, EdgeList
from pregel.graph.ids.partitioners import HashPartitioner, Partitioner, RangePartitioner
from pregel.graph.partition import distribute

PRIME = 2**61 - 1


class Custom(Partitioner):
    def __init__(self, rule):
        self.rule = rule

    def owners(self, ids, ranks):
        return self.rule(ids, ranks)


def part_of(comm, sources, targets):
    """A contiguous part, as a rank would read it."""
    block = EdgeBlock(*(np.array_split(ends, comm.size)[comm.rank] for ends in (sources, targets)))
    return EdgeList([block], directed=True)


def path(comm):
    return part_of(comm, np.arange(30), np.arange(1, 31))


def imbalance(owners, ranks, loads=None):
    totals = np.bincount(owners, loads, minlength=ranks)
    return totals.max() / totals.mean()


def assert_balanced_like_dice(ids, loads=None):
    """On 2 to 64 ranks: no worse than random owners on average, and never much worse than their worst."""
    dice = np.random.default_rng(0)
    thrown = [imbalance(dice.integers(ranks, size=len(ids)), ranks, loads) for ranks in range(2, 65)]
    hashed = [imbalance(HashPartitioner().owners(ids, ranks), ranks, loads) for ranks in range(2, 65)]
    assert np.mean(hashed) <= np.mean(thrown)
    assert max(hashed) < 1.1 * max(thrown)


@pytest.mark.parametrize("ranks", [1, 2, 3, 7, 64, 1000, 2**31 - 1])
def test_the_hash_is_exact_for_all_of_int64(ranks):
    draw = random.Random(ranks)
    corners = [base + step for base in (0, 2**32, *(PRIME * times for times in range(-4, 5))) for step in (-1, 0, 1)]
    ids = [*corners, -(2**63), 2**63 - 1, *(draw.randrange(-(2**63), 2**63) for _ in range(2000))]
    partitioners = [HashPartitioner(seed) for seed in (0, 1, -5, 2**70, 2, 3)]
    partitioners[-1].a, partitioners[-1].b = PRIME - 1, PRIME - 1
    partitioners[-2].a, partitioners[-2].b = 1, 0
    for hashed in partitioners:
        expected = [(hashed.a * id + hashed.b) % PRIME % ranks for id in ids]
        assert hashed.owners(np.array(ids), ranks).tolist() == expected


def test_seeds_give_different_hashes():
    owners = {tuple(HashPartitioner(seed).owners(np.arange(64), 4)) for seed in range(10)}
    assert len(owners) == 10


@pytest.mark.parametrize("stride", [1, 2, 3, 10, 64, 100, 1000, 1024, 10**6, 2**20, 2**32])
def test_the_default_hash_balances_strided_ids(stride):
    assert_balanced_like_dice(np.arange(100_000) * stride)


def test_the_default_hash_balances_an_unshuffled_kronecker_graph():
    # An end's bits are independent, each 1 with probability 0.24, so a vertex's expected degree is known.
    ids = np.arange(2**20)
    assert_balanced_like_dice(ids, (0.24 / 0.76) ** np.bitwise_count(ids))


@pytest.mark.parametrize("ranks", [2, 5])
def test_ranges_are_contiguous_and_balanced_on_edges(ranks):
    ends = (np.random.default_rng(0).random((2, 200_000)) ** 3 * 10**7).astype(np.int64) - 1000
    ends.sort(axis=1)
    partitioner = RangePartitioner()
    shares = simulate(ranks, lambda comm: distribute(comm, part_of(comm, *ends), partitioner))
    assert np.concatenate([share.owned_ids for share in shares]).tolist() == sorted(set(ends.reshape(-1).tolist()))
    assert imbalance(shares[0].owners(ends.reshape(-1)), ranks) < 1.05
    assert vars(partitioner) == {}


def test_ranges_need_a_graph():
    with pytest.raises(InputError, match="give it to a run"):
        RangePartitioner().owners(np.arange(3), 2)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    ("partitioner", "message"),
    [
        (
            Custom(lambda ids, ranks: {}["city"]),
            r"Custom.owners raised KeyError: 'city' \(.*test_partitioners.py, line",
        ),
        (Custom(lambda ids, ranks: sys.exit(3)), "raised SystemExit"),
        (Custom(lambda ids, ranks: 0), r"returned shape \(\) for"),
        (Custom(lambda ids, ranks: None), r"returned shape \(\) for"),
        (Custom(lambda ids, ranks: ids[1:] % ranks), "returned shape"),
        (Custom(lambda ids, ranks: ids / 100), "values of type float64"),
        (Custom(lambda ids, ranks: np.where(ids == 29, ranks, 0)), "returned rank [13] for id 29"),
        (Custom(lambda ids, ranks: np.where(ids == 29, -1, 0)), "returned rank -1 for id 29"),
        (Custom(lambda ids, ranks: np.where(ids == 29, 2**32, 0)), "returned rank 4294967296 for id 29"),
        (Partitioner(), "define owners"),
        (HashPartitioner, "must be an instance"),
    ],
)
def test_a_faulty_partitioner_is_one_clear_error_on_every_rank(ranks, partitioner, message):
    def work(comm):
        with pytest.raises(InputError, match=message) as caught:
            distribute(comm, path(comm), partitioner)
        return str(caught.value)

    assert len(set(simulate(ranks, work))) == 1


def changes_its_mind(rank):
    calls = iter(range(100))
    return Custom(lambda ids, ranks: np.full(len(ids), min(next(calls), 1)))


@pytest.mark.parametrize(
    "partitioner_on",
    [
        HashPartitioner,
        lambda rank: RangePartitioner() if rank else None,
        lambda rank: Custom(lambda ids, ranks: np.full(len(ids), rank)),
        lambda rank: Custom(lambda ids, ranks: (ids + rank) % ranks),
        lambda rank: Custom(lambda ids, ranks: np.where((ids == 25) & (rank == 2), 0, ids % ranks)),
        lambda rank: Custom(lambda ids, ranks: np.random.default_rng(0).integers(ranks, size=len(ids))),
        changes_its_mind,
    ],
)
def test_ranks_that_disagree_are_told_so(partitioner_on):
    with pytest.raises(InputError, match="the same owner on every rank"):
        simulate(3, lambda comm: distribute(comm, path(comm), partitioner_on(comm.rank)))


def test_importing_the_partitioners_does_not_import_numba():
    finished = run_command("python", "-c", "import sys, pregel.graph.ids.partitioners; print('numba' in sys.modules)")
    assert finished.stdout == "False\n", finished.stderr
