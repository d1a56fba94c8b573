"""Chooses how a superstep's messages get into the inboxes. Each rank chooses for itself, after the exchange.

NONE        Nothing came for this rank's vertices.
PUSH        Each message is written to its receiver, and each broadcast along its sender's edges (push.py).
PULL        Each vertex reads the broadcasts on its in-edges (pull.py). Any other messages are still pushed.
FUSED_PULL  The pull is left to the next superstep, where each block of vertices pulls just before it runs.
"""

from pregel.compile.frames import FrameKernel
from pregel.engine.messages.fields import FUSED_PULL, NONE, PULL, PUSH, MessageFrame

MODE_NAMES = ("none", "push", "pull", "fused pull")  # as the report gives them, in the order of the modes' numbers
# The cost of pushing along an edge, over that of pulling along one. A pull gains more from threads than a push does,
# and it is far cheaper if it may stop at the first message.
_PUSH_COST_PER_THREAD, _PUSH_COST_IF_ANY_WILL_DO = 6, 20


@FrameKernel
def choose_delivery(f: MessageFrame, has_dense_loop: int) -> int:
    """Returns the mode, and sets `delivery` and `push_count`. Only the dense loop (`visit_all`) can pull as it runs."""
    f.push_count = f.arrivals.length // (1 + f.width)
    edges_crossed = 0
    for index in range(f.broadcaster_count):
        slot = f.broadcasters[index]
        edges_crossed += f.fanout_ends[slot] - f.fanout_offsets[slot]
    push_cost = _PUSH_COST_IF_ANY_WILL_DO if f.takes_any else _PUSH_COST_PER_THREAD * f.threads

    if has_dense_loop and f.combines and f.all_broadcast and f.queued == f.owned and not f.push_count:
        f.delivery = FUSED_PULL
    elif f.all_broadcast or edges_crossed * push_cost > f.in_edge_count + f.owned:
        f.delivery = PULL
    else:
        f.push_count += max(edges_crossed, f.broadcaster_count)  # one that crosses no edge has a flag to be cleared
        f.delivery = PUSH if f.push_count else NONE
    return f.delivery
