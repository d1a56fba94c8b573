import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pregel.comm import simulate, single
from pregel.errors import InputError
from pregel.graph.ids.names import NameTable, number_names


@given(st.lists(st.lists(st.text("ab0é\uffff😀", max_size=3), max_size=30), min_size=1, max_size=5))
def test_ordinals_follow_code_point_order_and_lead_back_to_the_names(shares):
    ordered = sorted({name for share in shares for name in share})

    def work(comm):
        mine = shares[comm.rank]
        table, ordinals = number_names(comm, pa.array(mine, pa.string()))
        assert ordinals.tolist() == [ordered.index(name) for name in mine]
        assert table.count == len(ordered)
        assert table.local.to_pylist() == ordered[table.first : table.first + len(table.local)]
        assert table.lookup(ordinals).to_pylist() == mine
        assert table.find([*mine, "absent", "!", "\udcff"]) == [*ordinals.tolist(), None, None, None]

    simulate(len(shares), work)


def test_names_are_spread_evenly_even_if_one_rank_brings_them_all():
    def work(comm):
        names = [f"v{number}" for number in range(20_000)] if comm.rank == 2 else []
        return len(number_names(comm, pa.array(names, pa.string()))[0].local)

    assert all(4000 < length < 6000 for length in simulate(4, work))


def test_a_table_can_be_made_from_slices_of_which_some_are_empty():
    slices = [[], ["a", "b"], [], ["c"]]

    def work(comm):
        table = NameTable(comm, pa.array(slices[comm.rank], pa.string()))
        return table.first, table.find(["c", "a"]), table.lookup(np.array([2, 1, 2])).to_pylist()

    assert simulate(4, work) == [(first, [2, 0], ["c", "b", "c"]) for first in (0, 0, 2, 2)]


def test_a_missing_name_is_refused():
    with pytest.raises(InputError, match="missing"):
        number_names(single(), pa.array(["a", None]))
