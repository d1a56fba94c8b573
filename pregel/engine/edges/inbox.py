"""Edge messages into their half-edges' inboxes, and out again."""

from pregel.compile.frames import FrameKernel, Ints
from pregel.compile.lowlevel.native import inlinable
from pregel.compile.lowlevel.pointers import prefetch
from pregel.engine.edges.fields import GONE, EdgeFrame
from pregel.engine.edges.ranges import arrivals_of, range_in_turn
from pregel.engine.edges.wire import AHEAD
from pregel.engine.frame.active import wake
from pregel.engine.frame.threads import next_chunk
from pregel.engine.frame.words import first_of, second_of


@FrameKernel
def deliver_edge_messages(f: EdgeFrame, ranges: int) -> int:
    """With one range in use, all the messages are in the first thread's first buffer."""
    first, last = next_chunk(f, 0, ranges)
    while first < last:
        edge_range = range_in_turn(f, first)
        for thread in range(f.threads if ranges > 1 else 1):
            arrivals = arrivals_of(f, thread, edge_range)
            if arrivals.length:
                put_in_inboxes(f, arrivals.words, arrivals.length)
                arrivals.truncate(0)
        first, last = next_chunk(f, last, ranges)
    return 0


@inlinable
def put_in_inboxes(f: EdgeFrame, records: Ints, end: int) -> None:
    codec, stride = f.edge_codec, 1 + f.edge_codec.width
    for at in range(0, end, stride):
        later = second_of(records[min(at + AHEAD * stride, end - stride)])
        prefetch(f.edge_inbox_flags, later)
        prefetch(f.edge_sources, later)
        prefetch(f.edge_status, later)
        prefetch(f.edge_inbox, later * codec.width)
        goes_first, half_edge, message = first_of(records[at]), second_of(records[at]), codec.read(records, at + 1)
        slot, cell = f.edge_sources[half_edge], half_edge * codec.width
        if f.edge_inbox_flags[half_edge]:
            held = codec.read(f.edge_inbox, cell)
            first, second = (message, held) if goes_first else (held, message)
            codec.write(f.edge_inbox, cell, codec.combine(first, second))
        elif f.edge_status[half_edge] != GONE and wake(f, slot):
            codec.write(f.edge_inbox, cell, message)
            f.edge_inbox_flags[half_edge] = 1
            f.notified_edges[f.offsets[slot] + f.notified_counts[slot]] = half_edge
            f.notified_counts[slot] += 1
            f.notified_total += 1


@inlinable
def take_edge_messages(f: EdgeFrame, slot: int) -> None:
    """Empty a vertex's edge inboxes. Their contents stay readable until the next delivery."""
    f.current_notified = f.notified_counts[slot]
    f.notified_counts[slot] = 0
    for at in range(f.offsets[slot], f.offsets[slot] + f.current_notified):
        f.edge_inbox_flags[f.notified_edges[at]] = 0
        prefetch(f.edge_inbox, f.notified_edges[at] * f.edge_width)
