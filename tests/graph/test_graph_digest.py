import numpy as np
import pytest

from pregel.comm import simulate, single
from pregel.errors import PregelError
from pregel.graph.edge_list import EdgeBlock, EdgeList
from pregel.graph.ids import strings
from pregel.graph.ids.names import number_names
from pregel.graph.local import View
from pregel.graph.partition import distribute

EDGES = [(0, 1, 1.0), (1, 2, 2.5), (2, 0, 1.0), (2, 2, 1.0), (3, 1, 1.0)]


def load(comm, edges=EDGES, vertices=(), directed=True, names=None, keep=False, weighted=True):
    rows = np.array(edges[comm.rank :: comm.size]).reshape(-1, 3)
    block = EdgeBlock(rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64), rows[:, 2] if weighted else None)
    table = names and number_names(comm, strings.from_list(names))[0]
    return distribute(comm, EdgeList([block], directed, np.array(vertices, np.int64), table), keep_duplicates=keep)


def digest(ranks=1, **options):
    (agreed,) = set(simulate(ranks, lambda comm: load(comm, **options).digest()))
    return agreed


@pytest.mark.parametrize("names", [None, ["", "ab", "c", "é"]])
def test_order_and_ranks_do_not_matter(names):
    assert len({digest(ranks, edges=edges, names=names) for ranks in (1, 2, 7) for edges in (EDGES, EDGES[::-1])}) == 1


def test_other_spellings_of_a_graph_do_not_matter():
    assert digest(directed=False) == digest(directed=False, edges=[(v, u, weight) for u, v, weight in EDGES])
    assert digest(weighted=False) == digest(edges=[(u, v, 1) for u, v, _ in EDGES])
    assert digest(vertices=[1, 1, 2]) == digest()


def test_every_difference_shows():
    changes = [
        {},
        {"directed": False},
        {"keep": True},
        {"weighted": False},
        {"vertices": [8]},
        {"vertices": [9]},
        {"edges": []},
        {"edges": [*EDGES, EDGES[0]]},
        {"edges": [*EDGES, EDGES[2]]},
        {"edges": [(1, 0, 1.0), *EDGES[1:]]},
        {"edges": [(0, 1, 2.5), (1, 2, 1.0), *EDGES[2:]]},
        {"edges": [(0, 2, 1.0), (1, 1, 2.5), *EDGES[2:]]},
        {"names": ["a", "b", "cd", "e"]},
        {"names": ["a", "bc", "d", "e"]},
        {"names": ["a", "b", "cd", "f"]},
    ]
    assert len({digest(**change) for change in changes}) == len(changes)


def test_a_digest_outlives_the_raw_edges_if_it_was_taken_before():
    early, late = load(single()), load(single())
    before = early.digest()
    for share in (early, late):
        share.view(View(), last=True)
    assert early.digest() == before
    assert late.owned_ids.tolist() == [0, 1, 2, 3]
    with pytest.raises(PregelError, match="freed"):
        late.digest()
