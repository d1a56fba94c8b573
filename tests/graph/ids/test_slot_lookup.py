import numpy as np
import pytest

from pregel.compile.kernel import kernel
from pregel.graph.ids.lookup import EMPTY, build_lookup, find_slot, first_cell


@kernel
def find_all(table, ids, wanted, found):
    for index in range(len(wanted)):
        found[index] = find_slot(table, len(table) - 1, ids, wanted[index])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("count", [0, 1, 2, 3, 64, 1000])
def test_compiled_and_interpreted_probes_agree_with_a_dict(count):
    wanted = np.array([-(2**63), 2**63 - 1, 0, -1, EMPTY, *np.random.default_rng(0).integers(-(2**63), 2**63, 1500)])
    ids = wanted[:count].copy()
    table = build_lookup(ids)
    assert table.dtype == np.uint32
    assert len(table).bit_count() == 1
    slots = {id: slot for slot, id in enumerate(ids.tolist())}
    expected = [slots.get(id, -1) for id in wanted.tolist()]
    found = np.empty_like(wanted)
    find_all(table, ids, wanted, found)
    assert found.tolist() == expected
    assert [find_slot(table, len(table) - 1, ids, id) for id in wanted] == expected


@pytest.mark.parametrize("stride", [1, -1, 1000, 2**16, 2**32, 2**32 + 1, 2**50])
def test_regular_ids_do_not_crowd_the_table(stride):
    ids = np.arange(4096) * stride
    table = build_lookup(ids)
    mask = len(table) - 1
    detours = [(cell - int(first_cell(mask, ids[slot]))) & mask for cell, slot in enumerate(table) if slot != EMPTY]
    assert np.mean(detours) < 1  # 0.5 for a random hash at half load
