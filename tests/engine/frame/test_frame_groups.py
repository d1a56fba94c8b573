"""A kernel sees the groups of fields that its annotation names, and each thread keeps its own fields."""

import numpy as np
import pytest

from pregel import ProgramError
from pregel.compile.frames import FrameKernel, IntField
from pregel.engine.frame.fields import ThreadFrame
from pregel.engine.frame.kernels import plain_kernels
from pregel.engine.frame.threads import ThreadPool
from pregel.engine.frame.words import first_of, pair, second_of


class Earlier(ThreadFrame):
    own = IntField(per_thread=True)
    common = IntField()


class Later(Earlier):
    added = IntField()


@FrameKernel
def add_common(f: Earlier, times):
    f.own += times * f.common
    return 0


@FrameKernel
def read_a_later_field(f: Earlier, _):
    return f.added


@FrameKernel
def swap_pair(f: Earlier, _):
    return pair(second_of(f.common), first_of(f.common))


def test_only_common_fields_are_copied_to_the_other_threads():
    pool = ThreadPool(frames := [Later(), Later()], "dynamic")
    frames[0].own, frames[0].common, frames[0].added, frames[1].own = 1, 10, 7, 2
    try:
        pool.run(plain_kernels, add_common, 3, 2)
    finally:
        pool.close()
    assert [(frame.own, frame.common, frame.added) for frame in frames] == [(31, 10, 7), (32, 10, 7)]


def test_a_kernel_cannot_reach_a_later_group():
    with pytest.raises(ProgramError, match="the frame has no attribute 'added'"):
        plain_kernels[read_a_later_field]


@pytest.mark.parametrize("numbers", [(0, 1), (2**32 - 1, 5), (2**31, 2**32 - 1)])
def test_a_pair_holds_any_two_32_bit_numbers(numbers):
    frame, (word, swapped) = Earlier(), np.array([*numbers, *numbers[::-1]], "<u4").view("<i8").tolist()
    frame.common = word
    assert plain_kernels[swap_pair](frame.address, 0) == swapped
