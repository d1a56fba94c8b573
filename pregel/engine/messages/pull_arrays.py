"""Pulling messages that hold arrays. They fit no register, so each is combined into its receiver's cell in place.

These kernels stand in for those of the same names in pull.py. They read rows as a sparse matrix product does.
"""

from pregel.compile.frames import FrameKernel, Ints
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.frame.active import AWAKE, RETIRED
from pregel.engine.frame.threads import next_chunk
from pregel.engine.frame.words import first_of, second_of
from pregel.engine.messages.fields import MessageFrame
from pregel.engine.messages.push import receive

_LINE = 8  # words in a line of the cache
_WORDS_AHEAD, _MOST_PREFETCHED = 512, 128


@FrameKernel
def pull_combined(f: MessageFrame, ranges: int) -> int:
    first, last = next_chunk(f, 0, ranges)
    while first < last:
        for slot in range(f.slot_ranges[first], f.slot_ranges[last]):
            if f.status[slot] == RETIRED:
                continue
            for edge in range(f.in_offsets[slot], f.in_ends[slot]):
                if f.all_broadcast or f.has_broadcast[_later_source(f, edge)]:
                    _prefetch_cell(f, f.broadcasts, _later_source(f, edge))
                if f.all_broadcast or f.has_broadcast[f.in_sources[edge]]:
                    f.status[slot] = AWAKE
                    receive(f, slot, f.codec.read(f.broadcasts, f.in_sources[edge] * f.codec.width))
        first, last = next_chunk(f, last, ranges)
    return 0


@FrameKernel
def pull_block(f: MessageFrame, count_and_start: int) -> int:
    codec, cells, start = f.codec, f.previous_broadcasts, second_of(count_and_start)
    for cell in range(first_of(count_and_start)):
        first, end = f.in_offsets[start + cell], f.in_ends[start + cell]
        f.current_slot[0] = start + cell
        for edge in range(first, end):
            _prefetch_cell(f, cells, _later_source(f, edge))
            message = codec.read(cells, f.in_sources[edge] * codec.width)
            if edge == first:
                codec.write(f.block_inbox, cell * codec.width, message)
            else:
                codec.combine_at(f.block_inbox, cell * codec.width, message)
        f.block_inbox_counts[cell] = first < end
    return 0


@inlinable
def _later_source(f: MessageFrame, edge: int) -> int:
    return f.in_sources[min(edge + 2 + _WORDS_AHEAD // max(f.codec.width, _LINE), f.in_edge_count - 1)]


@inlinable
def _prefetch_cell(f: MessageFrame, cells: Ints, slot: int) -> None:
    for word in range(0, min(f.codec.width, _MOST_PREFETCHED), _LINE):
        prefetch(cells, slot * f.codec.width + word)
