"""Which vertices run in the next superstep: a status for each, and a queue of those that are awake."""

import numpy as np

from pregel.compile.frames import ArrayField, BufferField, FrameKernel, IntField
from pregel.compile.lowlevel.native import inlinable
from pregel.engine.frame.fields import GraphFrame

AWAKE, HALTED, RETIRED = range(3)  # a vertex's status. Checkpoints store these numbers
_SCAN = 64  # slots
_WORTH_ORDERING = 32  # if one vertex in so many has woken, a scan costs less than visiting them in no order


class ActiveFrame(GraphFrame):
    status = ArrayField(np.uint8)
    queue = ArrayField(np.uint32)  # slots
    queued = IntField()
    woken = BufferField(per_thread=True)  # slots that messages have woken, and that are not in the queue yet


@inlinable
def wake(f: ActiveFrame, slot: int) -> bool:
    """Returns False if the vertex has retired."""
    status = f.status[slot]
    if status == HALTED:
        f.status[slot] = AWAKE
        f.woken.append(slot)
    return status != RETIRED


@inlinable
def queue_woken(f: ActiveFrame) -> None:
    if f.woken.length * _WORTH_ORDERING > f.owned:
        queue_awake(f)
    else:
        for index in range(f.woken.length):
            f.queue[f.queued + index] = f.woken.words[index]
        f.queued += f.woken.length
    f.woken.truncate(0)


@inlinable
def queue_awake(f: ActiveFrame) -> None:
    """Fill the queue anew, in slot order."""
    if f.queued < f.owned:
        count = 0
        for start in range(0, f.owned, _SCAN):
            stop = min(start + _SCAN, f.owned)
            if stop - start < _SCAN or _any_awake(f, start):
                for slot in range(start, stop):
                    f.queue[count] = slot
                    count += f.status[slot] == AWAKE
        f.queued = count


@inlinable
def _any_awake(f: ActiveFrame, start: int) -> bool:
    found = False
    for offset in range(_SCAN):  # with no early exit, so that it is vectorised
        found |= f.status[start + offset] == AWAKE
    return found


@inlinable
def drop_halted(f: ActiveFrame, still_awake: int) -> None:
    if 0 < still_awake < f.queued:
        kept = 0
        for index in range(f.queued):
            slot = f.queue[kept] = f.queue[index]
            kept += f.status[slot] == AWAKE
    f.queued = still_awake


@FrameKernel
def requeue(f: ActiveFrame, wake_all: int) -> int:
    if wake_all:
        for slot in range(f.owned):
            f.status[slot] = RETIRED if f.status[slot] == RETIRED else AWAKE
    queue_awake(f)
    return 0
